#include "support/process.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cctype>
#include <chrono>
#include <csignal>
#include <cstring>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <thread>

namespace lpcircuit::test {
namespace {

namespace fs = std::filesystem;

struct ProcessState {
  char letter = 0;  // As ps shows it; 0 if there is no such process.
  pid_t parent = 0;
};

ProcessState state_of(pid_t pid) {
  std::ifstream file("/proc/" + std::to_string(pid) + "/stat");
  std::string line;
  ProcessState state;
  if (std::getline(file, line)) {
    std::istringstream(line.substr(line.rfind(')') + 1)) >> state.letter >> state.parent;
  }
  return state;
}

std::vector<pid_t> children_of(pid_t parent) {
  std::vector<pid_t> children;
  for (const fs::directory_entry& entry : fs::directory_iterator("/proc")) {
    const std::string name = entry.path().filename();
    if (std::isdigit(name[0]) != 0 && state_of(std::stoi(name)).parent == parent) {
      children.push_back(std::stoi(name));
    }
  }
  return children;
}

// False if it has ended first.
bool freeze(pid_t pid) {
  kill(pid, SIGSTOP);
  char letter = 0;
  wait_until([&] {
    letter = state_of(pid).letter;
    return letter == 'T' || letter == 'Z' || letter == 0;
  });
  return letter == 'T';
}

void redirect(int descriptor, const fs::path& path) {
  dup2(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600), descriptor);
}

}  // namespace

Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Words split(const std::string& text, char separator) {
  Words words;
  std::istringstream stream(text);
  for (std::string word; std::getline(stream, word, separator);) {
    if (!word.empty()) words.push_back(word);
  }
  return words;
}

Process::Process(const Words& command, const fs::path& folder) : pid_(fork()) {
  if (pid_ < 0) throw std::runtime_error("cannot start " + command.at(0));
  setpgid(pid_, pid_);  // In both processes, so that neither can outrun it.
  if (pid_ > 0) return;
  redirect(STDIN_FILENO, scratch_.path() / "in");
  redirect(STDOUT_FILENO, scratch_.path() / "out");
  redirect(STDERR_FILENO, scratch_.path() / "err");
  setenv("TMPDIR", scratch_.path().c_str(), 1);
  std::vector<char*> words;
  for (const std::string& word : command) words.push_back(const_cast<char*>(word.c_str()));
  words.push_back(nullptr);
  if (chdir(folder.c_str()) == 0) execvp(words[0], words.data());
  std::perror(words[0]);
  _exit(127);
}

Process::~Process() {
  if (pid_ == 0) return;
  signal_group(SIGKILL);
  waitpid(pid_, nullptr, 0);
}

void Process::signal(int number) const {
  if (pid_ > 0) kill(pid_, number);
}

void Process::signal_group(int number) const {
  if (pid_ > 0) kill(-pid_, number);
}

// A stopped parent reaps nothing, so its child's number cannot pass to another process.
pid_t Process::freeze_with_child() const {
  pid_t frozen = 0;
  wait_until([&] {
    if (pid_ == 0 || !freeze(pid_)) throw std::runtime_error("the program has ended");
    for (const pid_t child : children_of(pid_)) {
      if (frozen == 0 && freeze(child)) frozen = child;
    }
    if (frozen == 0) signal(SIGCONT);
    return frozen != 0;
  });
  return frozen;
}

Finished Process::wait() {
  int status = 0;
  wait_until([&] { return waitpid(pid_, &status, WNOHANG) == pid_; });
  pid_ = 0;
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status),
          read_file(scratch_.path() / "out"), read_file(scratch_.path() / "err")};
}

Words program(const Words& arguments) { return Words{LPCIRCUIT_PROGRAM} + arguments; }

Finished run_program(const TemporaryFolder& folder, const std::string& arguments) {
  return Process(program(split(arguments)), folder.path()).wait();
}

bool process_exists(pid_t pid) { return state_of(pid).letter != 0; }

void wait_until(const std::function<bool()>& condition) {
  const auto limit = std::chrono::steady_clock::now() + std::chrono::minutes(5);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > limit) throw std::runtime_error("waited in vain");
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
}

std::string read_file(const fs::path& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot read " + path.string());
  std::ostringstream content;
  content << file.rdbuf();
  return content.str();
}

std::map<std::string, double> final_values(const fs::path& raw_file) {
  const std::string raw = read_file(raw_file);
  std::istringstream header(raw);
  Words names;
  size_t points = 0;
  for (std::string line; std::getline(header, line) && line != "Binary:";) {
    if (line.starts_with("No. Points:")) points = std::stoul(line.substr(line.find(':') + 1));
    if (line.starts_with('\t')) names.push_back(split(line, '\t').at(1));
  }
  const size_t row_bytes = names.size() * sizeof(double);
  if (!header || points == 0 || raw.size() - header.tellg() != points * row_bytes) {
    throw std::runtime_error(raw_file.string() + " is not a whole raw file");
  }
  std::map<std::string, double> values;
  const char* last_row = raw.data() + raw.size() - row_bytes;
  for (size_t k = 0; k < names.size(); ++k) {
    std::memcpy(&values[names[k]], last_row + k * sizeof(double), sizeof(double));
  }
  return values;
}

std::map<std::string, double> run_stock_ngspice(const std::string& netlist) {
  const TemporaryFolder folder;
  folder.write("circuit.cir", netlist);
  const Finished run = Process(split("ngspice -b -r out.raw circuit.cir"), folder.path()).wait();
  if (run.code != 0) throw std::runtime_error("ngspice failed: " + run.out + run.err);
  return final_values(folder.path() / "out.raw");
}

}  // namespace lpcircuit::test
