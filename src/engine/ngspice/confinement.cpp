#include "engine/ngspice/confinement.h"

#include <fcntl.h>
#include <sched.h>
#include <seccomp.h>

#include <cerrno>
#include <cstdint>
#include <memory>

namespace lpcircuit {

bool confine_this_process() {
  const std::unique_ptr<void, decltype(&seccomp_release)> filter(seccomp_init(SCMP_ACT_ALLOW),
                                                                 seccomp_release);
  if (!filter) return false;
  bool is_whole = true;
  const auto refuse = [&](int call, int error, auto... conditions) {
    is_whole &= seccomp_rule_add(filter.get(), SCMP_ACT_ERRNO(error), call, sizeof...(conditions),
                                 conditions...) == 0;
  };
  const auto has_bits = [](unsigned argument, scmp_datum_t mask, scmp_datum_t bits) {
    return scmp_arg_cmp{argument, SCMP_CMP_MASKED_EQ, mask, bits};
  };
  for (const int call :
       {SCMP_SYS(execve), SCMP_SYS(execveat), SCMP_SYS(fork), SCMP_SYS(vfork), SCMP_SYS(ptrace),
        SCMP_SYS(process_vm_writev), SCMP_SYS(socket), SCMP_SYS(io_uring_setup), SCMP_SYS(creat),
        SCMP_SYS(truncate), SCMP_SYS(rename), SCMP_SYS(renameat), SCMP_SYS(renameat2),
        SCMP_SYS(link), SCMP_SYS(linkat), SCMP_SYS(symlink), SCMP_SYS(symlinkat), SCMP_SYS(unlink),
        SCMP_SYS(unlinkat)}) {
    refuse(call, EPERM);
  }
  refuse(SCMP_SYS(clone), EPERM, has_bits(0, CLONE_THREAD, 0));
  // BSIM3v3.1 and the SOI models check their parameters only if they can open a log. So these calls
  // are not made, but return 0, which is a worker's descriptor of /dev/null and must stay open.
  for (const int flag : {O_WRONLY, O_RDWR, O_CREAT, O_TRUNC}) {
    refuse(SCMP_SYS(open), 0, has_bits(1, flag, flag));
    refuse(SCMP_SYS(openat), 0, has_bits(2, flag, flag));
  }
  refuse(SCMP_SYS(close), 0, has_bits(0, UINT32_MAX, 0));
  // A filter cannot see the flags of these. Told that they do not exist, callers use the others.
  for (const int call : {SCMP_SYS(clone3), SCMP_SYS(openat2)}) refuse(call, ENOSYS);
  return seccomp_load(filter.get()) == 0 && is_whole;
}

}  // namespace lpcircuit
