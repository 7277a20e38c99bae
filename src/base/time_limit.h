// A wall-clock limit on all that this thread does, however deep in a search it is.
#pragma once

namespace lpcircuit {

class TimeLimit {
 public:
  // It holds while this object lives, unless an earlier one does. 0 for none.
  explicit TimeLimit(double seconds);
  TimeLimit(const TimeLimit&) = delete;
  TimeLimit& operator=(const TimeLimit&) = delete;
  ~TimeLimit();

  // Throws TimeoutError. A search may take that for one failed try, so its caller checks again.
  static void check();

 private:
  bool holds_;
};

}  // namespace lpcircuit
