{# USES_VARIABLES { _spikespace, neuron_index, _timebins, _period_bins, _lastindex, t_in_timesteps, N } #}
{# A generator that has been switched off catches up in one step, and may overfill its list. #}
{% extends 'common_group.cpp' %}
{% block maincode %}
    const int64_t _step = {{ _period_bins }} > 0 ? {{ t_in_timesteps }} % {{ _period_bins }} : {{ t_in_timesteps }};
    size_t _next = std::min(size_t({{ _lastindex }}), _num_timebins);
    if ({{ _period_bins }} > 0 && _next > 0 && {{ _timebins }}[_next - 1] >= _step) _next = 0;  // a new period

    int32_t _count = 0;
    for (; _next < _num_timebins && {{ _timebins }}[_next] <= _step; _next++)
        {{ _spikespace }}[live::within(_count++, N)] = {{ neuron_index }}[_next];
    {{ _spikespace }}[N] = _count;
    {{ _lastindex }} = _next;
{% endblock %}
