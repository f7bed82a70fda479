{# The whole library. Everything is written in, so that the cache key covers all of it. #}
#include <algorithm>
#include <climits>
#include <cmath>
#include <cstdint>
#include <limits>
#include <math.h>
#include <memory>
#include <stdlib.h>
#include <vector>

{{ spike_queue }}

{{ support_code }}

{{ live }}

{% for body in bodies %}
namespace { namespace kernel{{ loop.index0 }} {
{{ body }}
} }

{% endfor %}
static live::Kernel kernel_number(int32_t number) {
    switch (number) {
    {% for body in bodies %}
    case {{ loop.index0 }}: return kernel{{ loop.index0 }}::_run;
    {% endfor %}
    default: return nullptr;
    }
}
