{% extends 'common_group.cpp' %}
{% block maincode %}
    {% set events = get_array_name(eventspace_variable) %}
    CSpikeQueue& _queue = *_s.queues[{{ queue_slot }}];
    if (_queue.queue.size() == 1)  // no delays: spare the division in advance()
        _queue.queue[0].clear();
    else
        _queue.advance();
    _queue.push({{ events }}, {{ events }}[_num{{ eventspace_variable.name }} - 1]);
{% endblock %}
