{# USES_VARIABLES { N } #}
{# ALLOWS_SCALAR_WRITE #}
{% extends 'common_group.cpp' %}
{% block maincode %}
    const size_t _vectorisation_idx = -1;
    {{ scalar_code|autoindent }}

    {% if layout is defined and layout == 'all-to-all' %}
    {# Rows run as vector instructions only if no cell is looked up and no weight is reported. #}
    {% set reports = '_s.weights[%s].add(' % weight_slot %}
    const size_t _rows = {{ get_array_name(variables['N']) }}[0] / _row_length;
    for (size_t _presynaptic_idx = 0; _presynaptic_idx < _rows; _presynaptic_idx++)
        for (size_t _postsynaptic_idx = 0; _postsynaptic_idx < _row_length; _postsynaptic_idx++)
        {
            const size_t _idx = _presynaptic_idx * _row_length + _postsynaptic_idx;
            const size_t _vectorisation_idx = _idx;
            {% for line in vector_code if 'synaptic_idx = ' not in line and reports not in line %}
            {{ line }}
            {% endfor %}
        }
    {% if reports in vector_code|join %}
    _s.weights[{{ weight_slot }}].may_have_grown();
    {% endif %}
    {% else %}
    for (int _idx = 0, _size = {{ constant_or_scalar('N', variables['N']) }}; _idx < _size; _idx++)
    {
        const size_t _vectorisation_idx = _idx;
        {{ vector_code|autoindent }}
    }
    {% endif %}
{% endblock %}
