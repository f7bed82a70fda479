{# USES_VARIABLES { N } #}
{# ALLOWS_SCALAR_WRITE #}
{% extends 'common_group.cpp' %}
{% block maincode %}
    {% from 'blocks.cpp' import in_blocks %}
    {% set by_rows = layout is defined and layout == 'all-to-all' %}
    {% set independent = 'INDEPENDENT' if translation.is_independent() and (by_rows or not reports) %}
    const size_t _vectorisation_idx = -1;
    {{ scalar_code|autoindent }}

    const size_t _size = {{ constant_or_scalar('N', variables['N']) }};
    {% if by_rows %}
    {# Rows run as vector instructions only if no cell is looked up and no weight is reported. #}
    for (size_t _presynaptic_idx = 0, _live_row = 0; _live_row < _size; _presynaptic_idx++, _live_row += _row_length)
    {
    {% call in_blocks(translation, '_live_row', '_live_row + _row_length') %}
        {{ independent }} for (size_t _idx = _live_begin; _idx < _live_end; _idx++)
        {
            const size_t _vectorisation_idx = _idx, _postsynaptic_idx = _idx - _live_row;
            {{ translation.lines(reporting=False)|autoindent }}
        }
    {% endcall %}
    }
    {% for slot in reports %}
    _s.weights[{{ slot }}].note_all();
    {% endfor %}
    {% else %}
    {% call in_blocks(translation, '0', '_size') %}
        {{ independent }} for (size_t _idx = _live_begin; _idx < _live_end; _idx++)
        {
            const size_t _vectorisation_idx = _idx;
            {{ vector_code|autoindent }}
        }
    {% endcall %}
    {% endif %}
{% endblock %}
