{% extends 'common_group.cpp' %}
{% block maincode %}
    {% set events = get_array_name(eventspace_variable) %}
    if (const int32_t _count = {{ events }}[_num{{ eventspace_variable.name }} - 1]) _spikes.push({{ events }}, _count);
{% endblock %}
