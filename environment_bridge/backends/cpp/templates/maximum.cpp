{# USES_VARIABLES { N, N_pre, N_post, _synaptic_pre, _synaptic_post, _floor } #}
{% extends 'summed_variable.cpp' %}
