// Results as text. docs/reference/results.md describes each format.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "lpcircuit/control.h"
#include "lpcircuit/sensitivity.h"

namespace lpcircuit {

// `netlist_file` is where the caller has put the netlist.
std::string to_text(const Design& design, const std::string& netlist_file);
std::string to_json(const Design& design, const std::string& netlist_file);

// What is reported beside the nominal result.
struct Findings {
  std::optional<Study> study = {};
  bool as_shard = false;  // The JSON then holds every sample, for read_shard().
  std::optional<Sensitivity> sensitivity = {};
  std::optional<ToleranceSearch> tolerance = {};
  std::optional<InstanceSummary> instances = {};  // The result is then that of the worst.
  std::vector<CornerResult> corners = {};
};

std::string to_text(const Design& design, const Result& result, const Findings& findings = {});
std::string to_json(const Design& design, const Result& result, const Findings& findings = {});
// One page with pictures, which needs no other file. docs/reference/results.md describes each kind.
std::string to_html(const Design& design, const Result& result, const Findings& findings = {});
// In the layout of HiGHS.
std::string to_solution_file(const Design& design, const Result& result);
// The columns' values over time, in the problem's units.
std::string to_csv(const Design& design, const Result& result);
// The node voltages over time, as a binary SPICE raw file.
std::string to_raw(const Result& result);

std::string to_text(const std::vector<Comparison>& entries);
std::string to_json(const std::vector<Comparison>& entries);
std::string to_csv(const std::vector<Comparison>& entries);
std::string to_html(const std::vector<Comparison>& entries);

std::string to_csv(const Instances& instances);  // As read_instances() reads it.
// The head and a line of a table of results, so that it can be written as they come.
std::string instance_csv_head(const Problem& problem);
std::string instance_csv_line(const Problem& problem, const InstanceResult& result);

std::string to_text(const Study& study);
std::string to_csv(const Study& study);  // One row a sample.
std::string to_text(const Sensitivity& sensitivity);
std::string to_text(const ToleranceSearch& search);

std::string to_text(const ControlTask& task, const ControlResult& result);
std::string to_json(const ControlTask& task, const ControlResult& result);
std::string to_shard(const ControlTask& task, const ControlResult& result);  // For read_shard().
std::string to_html(const ControlTask& task, const ControlResult& result);
std::string to_csv(const ControlTask& task, const Trajectory& loop);
// An LP or a convex QP, in free MPS format. Throws InputError for a name that is not one word.
std::string to_qps(const Problem& problem);

std::string to_csv(const std::vector<Material>& materials);
std::string to_text(const std::vector<PartSet>& sets);  // One line each.
std::string to_text(const PartSet& parts);
std::string to_json(const std::vector<PartSet>& sets);
std::string to_text(const Measurements& found);
std::string to_json(const Measurements& found);

struct ShardFile {
  Study study = {};
  std::string nominal_json = {};  // The rest of the file, which merging keeps.
};

// Throws InputError.
ShardFile read_shard(const std::filesystem::path& path);
std::string to_json(const ShardFile& merged);

// While one lives, SIGINT, SIGTERM and SIGHUP wait, so that a set of files is replaced as a whole.
class DeferredSignals {
 public:
  DeferredSignals();
  DeferredSignals(const DeferredSignals&) = delete;
  DeferredSignals& operator=(const DeferredSignals&) = delete;
  ~DeferredSignals();
};

// A file that appears whole or not at all. It is written beside its place and renamed by commit().
class OutputFile {
 public:
  // Throws InputError if it cannot be created, as do the other two.
  explicit OutputFile(const std::filesystem::path& path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view text);
  void commit();

 private:
  [[noreturn]] void fail() const;

  std::string name_, target_, temporary_;
  int descriptor_ = -1;
};

}  // namespace lpcircuit
