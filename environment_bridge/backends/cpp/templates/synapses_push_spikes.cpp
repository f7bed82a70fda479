{% extends 'common_group.cpp' %}
{% block maincode %}
    {% set events = get_array_name(eventspace_variable) %}
    _spikes.push({{ events }}, {{ events }}[_num{{ eventspace_variable.name }} - 1]);
{% endblock %}
