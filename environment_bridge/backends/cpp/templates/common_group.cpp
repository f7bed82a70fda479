{# Replaces the frame that Brian2's standalone templates extend: a function instead of a file. #}
{% macro kernel() %}
{{ support_code_lines|autoindent }}
{{ hashdefine_lines|autoindent }}

{% block attributes %}{% endblock %} void _run(live::State& _s)
{
    live::State& _live_state = _s;  // Brian2 calls the next value of a variable s `_s`
    %DECLARATIONS%
    {{ pointers_lines|autoindent }}

    {% block maincode %}
    {% endblock %}
}
{% endmacro %}
