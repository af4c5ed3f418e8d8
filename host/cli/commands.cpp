#include "host/cli/commands.hpp"

#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <ctime>

#include "host/cli/arguments.hpp"
#include "host/cli/progress_bar.hpp"
#include "host/io/numbers.hpp"
#include "host/messages.hpp"

namespace netrisk::cli {
namespace {

std::atomic<bool> stop_requested{false};

std::atomic<std::time_t> first_signal_time{0};

// The first signal asks for the finished samples, and a later Ctrl-C ends the process. One that follows at once is
// only the same signal again, sent to the process and to its group.
void request_stop(int signal) {
  const std::time_t now = std::time(nullptr);
  std::time_t first = 0;
  if (first_signal_time.compare_exchange_strong(first, now)) first = now;
  stop_requested = true;
  if (signal != SIGINT || now - first < 2) return;
  std::signal(SIGINT, SIG_DFL);
  std::raise(SIGINT);
}

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw std::runtime_error(fmt::format("Standard output cannot be written: {}.", std::strerror(errno)));
  }
}

void tell(const std::string& line) { std::fputs((line + "\n").c_str(), stderr); }

class Command {
 public:
  Command(Arguments arguments, Cluster* cluster)
      : arguments_(std::move(arguments)), speaks_(cluster == nullptr || cluster->rank() == 0) {
    arguments_.run.cluster = cluster;
    arguments_.run.stop = &stop_requested;
    // Curves go to the files whenever there are any, but to the terminal only on request.
    curves_in_summary_ = arguments_.measure.curves;
    arguments_.measure.curves |= !arguments_.out.empty();
  }

  int run() {
    if (!arguments_.help.empty() || arguments_.command == "example") {
      if (speaks_)
        print(arguments_.help.empty()
                  ? to_csv(synthetic_banks(arguments_.banks, arguments_.mean_degree, arguments_.run.seed))
                  : arguments_.help);
      return 0;
    }
    check_usage();
    const std::string& command = arguments_.command;
    if (command == "fit") return present(Report(fitted(), arguments_.command_line));
    if (command == "analyze") return run_analyze();
    if (command == "sample") return run_sample();
    if (command == "stress") return run_stress();
    if (command == "selftest") {
      const SelfTest test = selftest(started());
      return std::max(present(Report(test, arguments_.command_line)), test.passed ? 0 : 1);
    }
    const Network network = read_network(arguments_.input, arguments_.read);
    const std::optional<NodeTable> nodes = arguments_.nodes.empty()
                                               ? std::nullopt
                                               : std::optional(read_node_attributes(arguments_.nodes, arguments_.read));
    const NodeTable* table = nodes ? &*nodes : nullptr;
    if (command == "measure") return conclude(measure(network, table, started(), arguments_.measure));
    arguments_.validate.measure = arguments_.measure;
    return conclude(validate(network, table, started(), arguments_.validate));
  }

 private:
  void check_usage() const {
    if (arguments_.command == "sample" && arguments_.out.empty()) reject("sample needs --out DIR, for the edge lists.");
    const int piped =
        (arguments_.input == "-") + (arguments_.nodes == "-") + (arguments_.network == "-") + (arguments_.shock == "-");
    if (piped > 1) reject("Only one input can come from standard input.");
    if (piped > 0 && arguments_.run.cluster != nullptr && arguments_.run.cluster->size() > 1) {
      reject("Every rank reads the input, so it must be a file, not standard input.");
    }
  }

  Model fitted() const { return fit(read_nodes(arguments_.input, arguments_.read), arguments_.fit); }

  // Call once the input is read: until then there is nothing to save, and Ctrl-C should just end the process.
  const RunOptions& started() {
    if (speaks_ && !arguments_.out.empty())
      prepare_directory(arguments_.out, {arguments_.input, arguments_.nodes, arguments_.network, arguments_.shock});
    std::signal(SIGINT, request_stop);
    std::signal(SIGTERM, request_stop);
    std::signal(SIGUSR1, request_stop);
    if (speaks_ && !arguments_.quiet && isatty(STDERR_FILENO) != 0) {
      arguments_.run.progress = [bar = &bar_.emplace()](std::uint64_t done, std::uint64_t total) {
        bar->show(done, total);
      };
    }
    return arguments_.run;
  }

  int run_analyze() {
    const Model model = fitted();
    return conclude(analyze(model, started(), arguments_.measure));
  }

  int run_sample() {
    const Model model = fitted();
    return conclude(write_samples(model, arguments_.first, started(), arguments_.out));
  }

  int run_stress() {
    StressOptions& options = arguments_.stress;
    if (const std::optional<WrittenNumber> share = parse_number(arguments_.shock, '.')) {
      options.shock = share->unit == "%" ? share->value / 100 : share->value;
    } else if (arguments_.shock != "each") {
      if (arguments_.shock != "-" && access(arguments_.shock.c_str(), F_OK) != 0) {
        reject("--shock {} is not 'each', a share such as 0.05, or a file that exists.", in_quotes(arguments_.shock));
      }
      options.shock = read_scenarios(arguments_.shock, arguments_.read);
    }
    if (arguments_.network.empty()) {
      const Model model = fitted();
      return conclude(stress(model, started(), options));
    }
    const NodeTable nodes = read_node_attributes(arguments_.input, arguments_.read);
    const Network network = read_network(arguments_.network, arguments_.read);
    return conclude(stress(network, &nodes, started(), options));
  }

  template <class Result>
  int conclude(const Result& result) {
    bar_.reset();
    if (!speaks_) return 0;
    if (!arguments_.quiet)
      tell(fmt::format("Back end: {} ({}). Took {} s.", result.run.backend, result.run.hardware,
                       readable(result.run.seconds, 3)));
    return std::max(present(Report(result, arguments_.command_line)), result.run.partial ? 1 : 0);
  }

  // Each of the two outputs is tried even if the other fails, so that neither a full disk nor a closed pipe loses a
  // result.
  int present(const Report& report) const {
    if (!speaks_) return 0;
    for (const std::string& warning : report.warnings()) tell("warning: " + warning);
    std::exception_ptr failure;
    try {
      if (!arguments_.out.empty()) report.write(arguments_.out);
    } catch (...) {
      failure = std::current_exception();
    }
    print(arguments_.json ? report.json() : report.text(curves_in_summary_));
    if (failure) std::rethrow_exception(failure);
    if (!arguments_.out.empty() && !arguments_.quiet)
      tell("Report: " + (std::filesystem::path(arguments_.out) / "report.html").string());
    return 0;
  }

  Arguments arguments_;
  bool speaks_;
  bool curves_in_summary_ = false;
  std::optional<ProgressBar> bar_;
};

}  // namespace

Outcome run_command(const std::vector<std::string>& words, Cluster* cluster) {
  // A file-size limit should show as an error from write(), with the temporary files removed.
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    return {Command(parse_arguments(words), cluster).run(), "", false};
  } catch (const InputError& error) {
    return {2, error.what(), true};
  } catch (const Interrupted& error) {
    return {1, error.what(), false};
  } catch (const std::bad_alloc&) {
    return {1, "The machine ran out of memory. Give --memory with what is really free, or use fewer --threads.", true};
  } catch (const std::exception& error) {
    return {1, error.what(), true};
  }
}

int run_program(const std::vector<std::string>& words) {
  const Outcome outcome = run_command(words);
  if (!outcome.error.empty()) tell("error: " + outcome.error);
  return outcome.exit_code;
}

}  // namespace netrisk::cli
