{# USES_VARIABLES { N, _floor } #}
{% extends 'common_group.pyx' %}
{% block maincode %}
    {% set target = get_array_name(_target_var) %}
    cdef int _target_idx

    for _target_idx in range({{ _target_size_name }}):
        {{ target }}[_target_idx + {{ _target_start }}] = _floor

    _vectorisation_idx = 1
    {{ scalar_code|autoindent }}

    for _idx in range({{ N }}):
        _vectorisation_idx = _idx
        {{ vector_code|autoindent }}
        _target_idx = {{ get_array_name(_index_var) }}[_idx]
        if _synaptic_var > {{ target }}[_target_idx]:
            {{ target }}[_target_idx] = _synaptic_var
{% endblock %}
