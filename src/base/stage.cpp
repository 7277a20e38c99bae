#include "base/stage.h"

#include <mutex>
#include <vector>

namespace lpcircuit {
namespace {

std::mutex stages_mutex;
std::vector<const Stage*> stages;  // The oldest first.
std::function<void(const std::string&)> finding_listener;

}  // namespace

Stage::Stage(std::string name, long total) : name_(std::move(name)), total_(total) {
  const std::scoped_lock lock(stages_mutex);
  stages.push_back(this);
}

Stage::~Stage() {
  const std::scoped_lock lock(stages_mutex);
  std::erase(stages, this);
}

StageReport Stage::report() const {
  const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start_;
  StageReport own{name_, done_, total_, spent.count()};
  if (own.done > 0 && own.done < total_)
    own.seconds_left =
        own.seconds * static_cast<double>(total_ - own.done) / static_cast<double>(own.done);
  return own;
}

std::optional<StageReport> current_stage() {
  const std::scoped_lock lock(stages_mutex);
  std::optional<StageReport> shown;
  for (const Stage* stage : stages) {
    // Within work that is known to be long, any count says more than none.
    StageReport own = stage->report();
    if (own.seconds >= 1 || (shown && shown->total == 0 && own.total > 0)) shown = std::move(own);
    if (shown && shown->seconds_left) break;
  }
  return shown;
}

void on_finding(std::function<void(const std::string&)> listener) {
  finding_listener = std::move(listener);
}

void announce(const std::string& finding) {
  if (finding_listener) finding_listener(finding);
}

}  // namespace lpcircuit
