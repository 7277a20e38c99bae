// The operations and the time that the hardware would take.
#pragma once

#include "array/processor_array.h"
#include "lpcircuit/control.h"

namespace lpcircuit::array {

// Of these firings, and of as many rounds of the search for a horizon.
ArrayWork work_of(const ProcessorArray& array, const Firings& firings, int searches,
                  const ArraySettings& settings);

}  // namespace lpcircuit::array
