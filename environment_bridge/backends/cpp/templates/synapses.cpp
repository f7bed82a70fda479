{% extends 'common_group.cpp' %}
{% block maincode %}
    const std::vector<int32_t>& _arrivals = *_s.queues[{{ queue_slot }}]->peek();
    if (_arrivals.empty()) return;

    const size_t _vectorisation_idx = -1;
    {{ scalar_code|autoindent }}

    for (const int32_t _idx : _arrivals)
    {
        const size_t _vectorisation_idx = _idx;
        {{ vector_code|autoindent }}
    }
{% endblock %}
