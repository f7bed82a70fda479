{# USES_VARIABLES { N, N_pre, N_post, _synaptic_pre, _synaptic_post } #}
{# Each loop adds a target's terms in the order of its synapses, so all give the same bits. #}
{% extends 'common_group.cpp' %}
{% block maincode %}
    {% set target = get_array_name(_target_var) %}
    const int _target_size = {{ constant_or_scalar(_target_size_name, variables[_target_size_name]) }};
    {% if overwritten_slot is not none %}
    _s.weights[{{ overwritten_slot }}].stale = true;
    {% endif %}

    const size_t _vectorisation_idx = -1;
    {{ scalar_code|autoindent }}

    // One synapse's term. The caller knows its two cells, and often without looking them up.
    auto _term = [&](const size_t _idx, const size_t _presynaptic_idx, const size_t _postsynaptic_idx)
    {
        const size_t _vectorisation_idx = _idx;
        {% for line in vector_code if 'synaptic_idx = ' not in line %}
        {{ line }}
        {% endfor %}
        return _synaptic_var;
    };

    {% if is_maximum %}
    const double _initial = _floor;
    auto _join = [](auto& _result, auto _value) { _result = _value > _result ? _value : _result; };
    {% else %}
    const double _initial = 0;
    auto _join = [](auto& _result, auto _value) { _result += _value; };
    {% endif %}

    {% if layout in ('one-to-one', 'one-per-target') %}
    for (size_t _idx = 0; _idx < _target_size; _idx++)
        _join({{ target }}[_idx] = _initial, _term(_idx, {{ '_idx' if layout == 'one-to-one' else _synaptic_pre + '[_idx]' }}, _idx));
    {% else %}
    std::fill_n({{ target }} + {{ _target_start }}, _target_size, _initial);

    {% if weight_slot is not none %}
    live::Weights& _weights = _s.weights[{{ weight_slot }}];
    // Whole rows run as vector instructions, so they overtake the list sooner.
    if (_weights.are_sparse({{ get_array_name(variables[weight_name]) }}, {{ 8 if layout == 'all-to-all' else 2 }}))
    {
        for (const auto& _synapse : _weights.listed)
            _join({{ target }}[_synapse.{{ side }}], _term(_synapse.index, _synapse.pre, _synapse.post));
        return;
    }
    {% endif %}

    {% if layout == 'all-to-all' %}
    const size_t _rows = N_pre, _length = N_post;
    if (_length >= 16)
    {
        for (size_t _pre = 0; _pre < _rows; _pre++)
            for (size_t _post = 0; _post < _length; _post++)
                _join({{ target }}[_post], _term(_pre * _length + _post, _pre, _post));
        return;
    }
    for (size_t _post = 0; _post < _length; _post++)  // short rows would wait for one another
    {
        auto _sum = {{ target }}[_post];
        #pragma GCC unroll 1
        for (size_t _pre = 0; _pre < _rows; _pre++)
            _join(_sum, _term(_pre * _length + _post, _pre, _post));
        {{ target }}[_post] = _sum;
    }
    {% else %}
    for (size_t _idx = 0, _size = {{ N }}; _idx < _size; _idx++)
        _join({{ target }}[{{ get_array_name(_index_var) }}[_idx]], _term(_idx, {{ _synaptic_pre }}[_idx], {{ _synaptic_post }}[_idx]));
    {% endif %}
    {% endif %}
{% endblock %}
