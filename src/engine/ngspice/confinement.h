// The barrier behind the screen: whatever ngspice is made to try, the kernel refuses.
#pragma once

namespace lpcircuit {

// From now on, this process cannot start programs, reach other processes, open sockets or change
// files: what it writes to one is lost. False if the system does not let us arrange that.
[[nodiscard]] bool confine_this_process();

}  // namespace lpcircuit
