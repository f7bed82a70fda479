{# Enclose a loop from `_live_begin` to `_live_end`, and draw its random numbers ahead of it. #}
{% macro in_blocks(translation, begin, end) %}
{% if translation.draws %}
    live::Draws<{% for kind in translation.draws %}live::{{ kind|upper }}{{ ', ' if not loop.last }}{% endfor %}> _live_draws;
    for (size_t _live_begin = {{ begin }}, _live_end; _live_begin < {{ end }}; _live_begin = _live_end)
    {
        _live_end = _live_draws.fill(_s.random, _live_begin, {{ end }});
{% else %}
    {
        const size_t _live_begin = {{ begin }}, _live_end = {{ end }};
{% endif %}
{{ caller() }}
    }
{% endmacro %}
