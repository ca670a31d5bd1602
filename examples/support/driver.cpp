#include "support/driver.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <iostream>
#include <nlohmann/json.hpp>
#include <set>
#include <thread>

#include <septum/detail/io/atomic_file.hpp>
#include <septum/detail/io/numbers.hpp>
#include <septum/detail/io/text_reader.hpp>

namespace support {
namespace {

using septum::detail::fail;
using septum::detail::message;

enum ExitStatus { solved = 0, not_converged = 1, bad_input = 2 };

// CLI11 would read 010 as octal and accept "nan", so values are converted as they are in files.
void convert(const std::string& name, const std::string& text, std::string& value) {
  if (text.empty()) fail(name, " is empty; give it a value or leave it out");
  value = text;
}

void convert(const std::string& name, const std::string& text, double& value) {
  const auto number = septum::detail::parse_real(text);
  if (!number) fail(name, " takes a number, but '", text, "' ", septum::detail::why_not_real(text));
  value = *number;
}

void convert(const std::string& name, const std::string& text, int& value) {
  const auto number = septum::detail::parse_integer(text);
  if (!number || !std::in_range<int>(*number)) {
    fail(name, " takes a whole number below 2^31, not '", text, "'");
  }
  value = static_cast<int>(*number);
}

template <class T>
void convert(const std::string& name, const std::string& text, std::vector<T>& values) {
  values.clear();
  for (const std::string& item : CLI::detail::split(text, ',')) {
    convert(name, CLI::detail::trim_copy(item), values.emplace_back());
  }
}

template <class T>
std::string shown(const T& value) {
  return value == T{} ? "" : message(value);
}

template <class T>
std::string shown(const std::vector<T>& values) {
  return CLI::detail::join(values, ",");
}

template <class T>
constexpr const char* placeholder = std::same_as<T, int>           ? "INT"
                                    : std::same_as<T, double>      ? "NUMBER"
                                    : std::same_as<T, std::string> ? "TEXT"
                                                                   : "LIST";

/// Open MPI gives its ranks a terminal even when its own output goes to a file, so the launcher's counts.
bool output_is_terminal() {
  if (!started_by_launcher()) return isatty(STDOUT_FILENO) == 1;
  std::error_code unknown;
  const std::string output = std::filesystem::read_symlink(message("/proc/", getppid(), "/fd/1"), unknown);
  return output.starts_with("/dev/pts/") || output.starts_with("/dev/tty");
}

/// Prints `error` once for the whole job. Ranks that fail alone cannot wait for the others, which may be
/// blocked in a collective call, so they end the job.
void report_failure(const std::string& error, [[maybe_unused]] const MpiSession& mpi) {
#if SEPTUM_WITH_MPI
  if (mpi.running()) {
    constexpr double patience_seconds = 5;
    MPI_Request all_failed = MPI_REQUEST_NULL;
    MPI_Ibarrier(MPI_COMM_WORLD, &all_failed);
    const Stopwatch waiting;
    for (int done = 0; MPI_Test(&all_failed, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0;) {
      if (waiting.seconds() > patience_seconds) {
        std::cerr << message(error, " (on rank ", mpi.rank(), ")\n");
        MPI_Abort(MPI_COMM_WORLD, bad_input);
      }
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  }
#endif
  if (mpi.rank() == 0) std::cerr << error + '\n';
}

/// Gives each option the values of a parameter file, unless the command line has given it any.
void read_parameters(const std::string& path, const std::string& positional, CLI::App& app) {
  septum::detail::TextReader in(path, "#");
  std::set<const CLI::Option*> from_file;
  while (in.next_line()) {
    const std::string line(in.rest());
    const std::size_t end = std::min(line.find_first_of("= \t"), line.size());
    const std::string name = CLI::detail::to_lower(
        line.substr(line.starts_with("--") ? 2 : 0, end - (line.starts_with("--") ? 2 : 0)));
    std::string value = CLI::detail::trim_copy(line.substr(end));
    if (value.starts_with('=')) value = CLI::detail::trim_copy(value.substr(1));
    if (value.size() > 1 && value.starts_with('"') && value.ends_with('"'))
      value = value.substr(1, value.size() - 2);

    CLI::Option* option =
        app.get_option_no_throw(name == CLI::detail::to_lower(positional) ? positional : "--" + name);
    if (option == nullptr || name == "parameters" || name == "help" || name == "version")
      in.fail("there is no parameter '", septum::detail::TextReader::excerpt(name), "'; see ", app.get_name(),
              " --help");
    if (option->count() > 0 && !from_file.contains(option)) continue;
    if (!from_file.insert(option).second && !option->get_trigger_on_parse())
      in.fail(name, " is given twice; keep one");
    try {
      option->clear();
      option->add_result(value.empty() && option->get_expected_max() == 0 ? "true" : value)->run_callback();
    } catch (const std::exception& error) {
      in.fail(error.what());
    }
  }
}

}  // namespace

std::int64_t peak_memory_bytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
#ifdef __APPLE__
  return usage.ru_maxrss;
#else
  return std::int64_t{1024} * usage.ru_maxrss;
#endif
}

struct Driver::State {
  CLI::App app;
  nlohmann::ordered_json report = nlohmann::ordered_json::object();
  std::string json_path;
  std::string parameters_path;
  std::string positional;
  int threads = 0;
  bool speaks = true;
  bool on_terminal = output_is_terminal();
  bool progress_shown = false;
  Stopwatch since_progress;
  std::ostream nowhere{nullptr};
};

Driver::Driver(const std::string& name, const std::string& description) : state_(std::make_unique<State>()) {
  state_->app.name(name)->description(description);
  state_->app.footer("Exit status: 0 solved, 1 not converged, 2 bad input.");
  state_->app.set_version_flag("--version", name + " " SEPTUM_VERSION);
  option("--threads", state_->threads, "Threads of each rank (default: the cores, shared among the ranks)");
  option("--json", state_->json_path, "Write the results to this file as JSON");
}

Driver::~Driver() = default;

void Driver::add_option(const std::string& name, Target target, const std::string& help) {
  const auto add = [&]<class T>(T* value) {
    if constexpr (std::same_as<T, bool>) {
      state_->app.add_flag(name, *value, help);
    } else {
      const auto store = [name, value](const std::string& text) { convert(name, text, *value); };
      state_->app.add_option_function<std::string>(name, store, help)
          ->type_name(placeholder<T>)
          ->default_str(shown(*value));
    }
  };
  std::visit(add, target);
}

void Driver::add_choice(const std::string& name, const std::vector<std::string>& words,
                        const std::string& preset, const std::function<void(std::size_t)>& choose,
                        const std::string& help) {
  const auto store = [=](const std::string& text) {
    const auto word = std::ranges::find(words, CLI::detail::to_lower(text), CLI::detail::to_lower);
    if (word == words.end()) fail(name, " is '", text, "'; give one of ", CLI::detail::join(words, ", "));
    choose(word - words.begin());
  };
  state_->app.add_option_function<std::string>(name, store, help)
      ->type_name(CLI::detail::join(words, "|"))
      ->default_str(preset);
}

void Driver::repeatable(const std::string& name, std::vector<std::string>& texts, const std::string& help) {
  state_->app
      .add_option_function<std::string>(
          name, [&texts](const std::string& text) { texts.push_back(text); }, help)
      ->type_name("TEXT")
      ->trigger_on_parse();
}

void Driver::take_parameter_file(const std::string& positional) {
  state_->positional = positional;
  option("--parameters", state_->parameters_path,
         "A file of lines such as dt = 0.02, for any of these flags; the command line wins");
}

std::vector<double> Driver::numbers(const std::string& name, const std::string& text) {
  std::vector<double> values;
  convert(name, text, values);
  return values;
}

void Driver::require(const std::string& name) { state_->app.get_option(name)->required(); }

bool Driver::given(const std::string& name) const { return state_->app.count(name) > 0; }

int Driver::threads() const { return state_->threads; }

std::ostream& Driver::out() {
  if (std::exchange(state_->progress_shown, false)) std::cout << "\r\033[K" << std::flush;
  return state_->speaks ? std::cout : state_->nowhere;
}

void Driver::warn(const std::string& text) {
  out().flush();
  if (state_->speaks) std::cerr << message(state_->app.get_name(), ": warning: ", text, '\n');
}

void Driver::progress(const std::string& text) {
  if (!state_->speaks || !state_->on_terminal) return;
  if (state_->progress_shown && state_->since_progress.seconds() < 0.1) return;
  state_->since_progress.lap();
  state_->progress_shown = true;
  std::cout << '\r' << text << "\033[K" << std::flush;
}

void Driver::record(const std::string& key, const Value& value) {
  auto& entry = state_->report[nlohmann::ordered_json::json_pointer("/" + key)];
  std::visit([&](const auto& content) { entry = content; }, value);
}

void Driver::check_outputs(std::vector<std::string> outputs, const std::vector<std::string>& inputs) const {
  namespace fs = std::filesystem;
  if (!state_->speaks) return;
  outputs.push_back(state_->json_path);
  std::erase(outputs, "");
  std::set<fs::path> taken;
  std::error_code unknown;
  for (const std::string& output : outputs) {
    septum::detail::AtomicFile::check_writable(output);
    if (fs::is_other(output, unknown)) continue;
    const auto is_output = [&](const std::string& input) { return fs::equivalent(input, output, unknown); };
    if (std::ranges::any_of(inputs, is_output) || is_output(state_->parameters_path))
      fail(output, ": is an input; give the output another name");
    if (!taken.insert(fs::weakly_canonical(fs::absolute(output), unknown)).second) {
      fail(output, ": is named for two outputs; give each its own file");
    }
  }
}

void Driver::write_json() {
  out().flush();
  if (!state_->speaks || !given("--json")) return;
  septum::detail::AtomicFile file(state_->json_path);
  file.print(state_->report.dump(2, ' ', false, nlohmann::json::error_handler_t::replace), '\n');
  file.commit();
}

int Driver::guarded(int argc, char** argv, const MpiSession& mpi, const std::function<bool()>& work) {
  CLI::App& app = state_->app;
  state_->speaks = mpi.rank() == 0;
  std::string error;
  try {
    app.parse(argc, argv);
    if (!state_->parameters_path.empty()) read_parameters(state_->parameters_path, state_->positional, app);
    if (threads() < 0) fail("--threads is ", threads(), "; give 1 or more");
    if (SEPTUM_WITH_MPI == 0 && started_by_launcher()) {
      fail("this program was built without MPI; run it without mpirun, or install Boost.MPI and rebuild");
    }
    return work() ? solved : not_converged;
  } catch (const CLI::Success& request) {
    return app.exit(request, out(), out());
  } catch (const CLI::ParseError& failure) {
    error = message(failure.what(), "; see ", app.get_name(), " --help");
  } catch (const std::bad_alloc&) {
    error = "out of memory; use more ranks or a smaller problem";
  } catch (const std::exception& failure) {
    error = failure.what();
  }
  out().flush();
  report_failure(message(app.get_name(), ": error: ", error), mpi);
  return bad_input;
}

}  // namespace support
