{% extends 'common_group.cpp' %}
{% block maincode %}
    const std::vector<int32_t>& _arrivals = _spikes.in(0);
    if (!_arrivals.empty())
    {
        const size_t _vectorisation_idx = -1;
        {{ scalar_code|autoindent }}

        for (const int32_t _idx : _arrivals)
        {
            const size_t _vectorisation_idx = _idx;
            {{ vector_code|autoindent }}
        }
    }
    _spikes.advance();
{% endblock %}
