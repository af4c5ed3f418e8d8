#include "host/cli/arguments.hpp"

#include <CLI/CLI.hpp>
#include <charconv>

#include "host/messages.hpp"

namespace netrisk::cli {
namespace {

constexpr const char* kExamples = R"(Examples:
  netrisk example > banks.csv                       an invented banking system to try things on
  netrisk analyze banks.csv --out results           the main job, with a report in results/
  netrisk analyze banks.csv --model extended --uncertainty full
  netrisk stress banks.csv --contagion furfine      which bank matters most
  netrisk measure exposures.csv --nodes banks.csv   the same metrics on a known network

A node table has the columns id, out_strength (total lent) and in_strength (total borrowed), and
out_degree and in_degree for at least one node; or give --links or --density instead.
'netrisk COMMAND --help' lists a command's options.)";

std::string shell_quoted(const std::string& word) {
  constexpr const char* kPlain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:%";
  if (!word.empty() && word.find_first_not_of(kPlain) == std::string::npos) return word;
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? "'\\''" : std::string(1, c);
  return quoted + "'";
}

// Strict: a parser that wraps -1 around, or reads 010 as octal, would run a job that was not asked for.
template <class Value>
Value parse_value(const std::string& text, const std::string& flag) {
  if constexpr (std::is_enum_v<Value>) {
    return parse_choice<Value>(text, flag);
  } else if constexpr (std::is_same_v<Value, std::string>) {
    if (text.empty()) reject("{} needs a value.", flag);
    return text;
  } else {
    Value value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size()) {
      reject("{} {} is not {}.", flag, in_quotes(text),
             std::is_integral_v<Value> ? "a whole number of 0 or more, within range" : "a number");
    }
    return value;
  }
}

// Adds one command's flags, under headings.
class Flags {
 public:
  Flags(CLI::App& app, Arguments& arguments, const char* name, const char* purpose, const std::string& examples)
      : command_(*app.add_subcommand(name, purpose)), arguments_(arguments) {
    command_.footer("Examples:\n" + examples);
  }

  Flags& input(const char* name, const char* meaning) {
    command_.add_option(name, arguments_.input, meaning)->required()->type_name("");
    ReadOptions& read = arguments_.read;
    group_ = "Reading files";
    const auto map_columns = [&read](const std::vector<std::string>& mappings) {
      for (const std::string& mapping : mappings) {
        const size_t equals = mapping.find('=');
        if (equals == std::string::npos)
          reject("--column {} should read FIELD=HEADER, as in out_strength=Loans.", in_quotes(mapping));
        if (!read.columns.emplace(mapping.substr(0, equals), mapping.substr(equals + 1)).second)
          reject("--column maps {} twice.", in_quotes(mapping.substr(0, equals)));
      }
    };
    command_
        .add_option_function<std::vector<std::string>>(
            "--column", map_columns, "The header of a field; A+B adds columns, A|B takes the first not blank")
        ->allow_extra_args(false)
        ->type_name("FIELD=HEADER")
        ->group(group_);
    add("--sheet", read.sheet, "NAME", "The sheet of a workbook");
    add("--decimal", read.decimal, "", "The decimal mark");
    add("--missing", read.missing, "", "What a blank or n.a. amount means");
    add("--totals", read.totals, "", "What to do with rows that look like totals");
    add("--delimiter", read.delimiter, "CHAR", "One character, tab or space (default: detect)");
    add("--encoding", read.encoding, "NAME", "Such as cp1250 (default: detect)");
    command_.add_flag("--transpose", read.transpose, "A network's rows, or sources, borrow")->group(group_);
    return *this;
  }

  Flags& model() {
    FitOptions& fit = arguments_.fit;
    group_ = "Model";
    add("--model", fit.model, "", "How links are drawn");
    add("--links", fit.links, "L", "Expected number of links, in place of known degrees");
    add("--density", fit.density, "D", "The same, as a share of all ordered pairs");
    add("--z", fit.z, "Z", "The fitness model's parameter itself");
    add("--reciprocity", fit.reciprocity, "R", "Share of links that are returned (extended model)");
    add("--weights", fit.weights, "", "How amounts are put on links (default: corrected)");
    add("--balance", fit.balance, "", "Unequal totals: scale both, or give the gap to an outside sector");
    return *this;
  }

  Flags& running(const char* samples) {
    RunOptions& run = arguments_.run;
    group_ = "Running";
    add("--samples", run.samples, "N", samples);
    add("--seed", run.seed, "N", "The same seed gives the same networks (default: 1)");
    add("--uncertainty", run.uncertainty, "", "full also redraws the parameters");
    add("--backend", run.backend, "", "auto takes a usable GPU, else the CPU");
    add("--threads", run.threads, "N", "CPU threads (default: all cores)");
    add_list("--devices", run.devices, "0,1", "GPUs to use (default: all)");
    add_parsed("--memory", "SIZE", "Host memory to stay under, as in 8G (default: what is available)",
               [&run](const std::string& text) { run.memory = parse_memory(text); });
    group_ = "Output";
    command_.add_flag("--json", arguments_.json, "Print one JSON document in place of the summary")->group(group_);
    add("--out", arguments_.out, "DIR", "Write results.json, CSV tables and report.html");
    command_.add_flag("--quiet,-q", arguments_.quiet, "No progress or timings; warnings and errors still show")
        ->group(group_);
    return *this;
  }

  Flags& metrics() {
    MeasureOptions& measure = arguments_.measure;
    group_ = "Metrics";
    add_list("--metrics", measure.metrics, "KEY,...", "Any of " + choices<Metric>(", ") + " (default: all)");
    command_
        .add_flag("--curves", measure.curves, "Also percolation, path-length and DebtRank curves (implied by --out)")
        ->group(group_);
    add("--trials", measure.trials, "N", "Percolation trials a network (default: 1; 1000 for a known network)");
    add("--path-sources", measure.path_sources, "N",
        "Estimate path length from N nodes; 0: all (default: 256 above 20,000 nodes)");
    return *this;
  }

  Flags& heading(const char* group) {
    group_ = group;
    return *this;
  }

  template <class Value>
  Flags& add(const std::string& flag, std::optional<Value>& target, const std::string& placeholder,
             const std::string& meaning) {
    return add_value<Value>(flag, target, placeholder, meaning);
  }

  template <class Value>
  Flags& add(const std::string& flag, Value& target, const std::string& placeholder, std::string meaning) {
    if constexpr (std::is_enum_v<Value>) meaning += " (default: " + name_of(target) + ")";
    return add_value<Value>(flag, target, placeholder, meaning);
  }

  template <class Value>
  Flags& add_list(const std::string& flag, std::vector<Value>& target, const std::string& placeholder,
                  const std::string& meaning) {
    return add_parsed(flag, placeholder, meaning, [flag, &target](const std::string& text) {
      for (size_t start = 0; start <= text.size();) {
        const size_t end = std::min(text.find(',', start), text.size());
        target.push_back(parse_value<Value>(CLI::detail::trim_copy(text.substr(start, end - start)), flag));
        start = end + 1;
      }
    });
  }

  template <class Choice>
  static std::string choices(const char* separator) {
    return joined({names_of<Choice>().begin(), names_of<Choice>().end()}, separator);
  }

 private:
  template <class Value, class Target>
  Flags& add_value(const std::string& flag, Target& target, std::string placeholder, const std::string& meaning) {
    if constexpr (std::is_enum_v<Value>) placeholder = choices<Value>("|");
    return add_parsed(flag, placeholder, meaning,
                      [flag, &target](const std::string& text) { target = parse_value<Value>(text, flag); });
  }

  Flags& add_parsed(const std::string& flag, const std::string& placeholder, const std::string& meaning,
                    const std::function<void(const std::string&)>& parse) {
    command_.add_option_function<std::string>(flag, parse, meaning)->type_name(placeholder)->group(group_);
    return *this;
  }

  CLI::App& command_;
  Arguments& arguments_;
  std::string group_ = "Options";
};

void add_commands(CLI::App& app, Arguments& arguments) {
  constexpr const char* kNodes = "Node table: CSV, other text, .xlsx, or - for standard input";
  constexpr const char* kEdges = "Edge list or labelled matrix: CSV, other text, .xlsx, or -";
  constexpr const char* kAttributes = "Node table with equity, value and any nodes without links";
  constexpr const char* kSamples = "Networks to draw (default: 1000)";
  Flags(app, arguments, "fit", "Calibrate the model; expected degrees and strengths",
        "  netrisk fit banks.csv\n  netrisk fit banks.xlsx --density 0.1 --column 'out_strength=Loans+Repos'")
      .input("NODES", kNodes)
      .model()
      .running("Not used: fitting draws no network");
  Flags(app, arguments, "analyze", "Draw networks and measure systemic risk on them",
        "  netrisk analyze banks.csv --out results\n  netrisk analyze banks.csv --links 2000 --metrics "
        "reciprocity,path_length --json")
      .input("NODES", kNodes)
      .model()
      .metrics()
      .running(kSamples);
  Flags(app, arguments, "sample", "Write drawn networks as edge lists",
        "  netrisk sample banks.csv --samples 10 --out networks")
      .input("NODES", kNodes)
      .model()
      .running("Networks to draw (default: 1)")
      .add("--first", arguments.first, "K", "Start at sample K (default: 0)");
  Flags(app, arguments, "measure", "Measure a known network",
        "  netrisk measure exposures.csv --nodes banks.csv --curves")
      .add("--nodes", arguments.nodes, "NODES", kAttributes)
      .input("EDGES", kEdges)
      .metrics()
      .running("Not used: there is one network");

  StressOptions& stress = arguments.stress;
  Flags(app, arguments, "stress", "Contagion: each bank's impact and vulnerability",
        "  netrisk stress banks.csv --out results\n  netrisk stress banks.csv --network exposures.csv --contagion "
        "furfine --shock 0.05")
      .heading("Stress")
      .add("--network", arguments.network, "EDGES", "Use this known network in place of drawn ones")
      .add("--contagion", stress.contagion, "", "How losses spread")
      .add("--shock", arguments.shock, "each|SHARE|FILE",
           "Each bank alone, a share of all equity, or scenarios (default: each)")
      .add("--recovery", stress.recovery, "R", "Share of a claim that is recovered (default: 0)")
      .add("--alpha", stress.alpha, "A", "Non-linearity of nonlinear-debtrank (default: 1)")
      .add("--external-recovery", stress.external_recovery, "R", "For rogers-veraart (default: 0.5)")
      .add("--interbank-recovery", stress.interbank_recovery, "R", "For rogers-veraart (default: 0.5)")
      .add("--max-rounds", stress.max_rounds, "N",
           "Give up on a scenario, and say so, after N rounds (default: 100000)")
      .input("NODES", kNodes)
      .model()
      .running(kSamples);

  ValidateOptions& validate = arguments.validate;
  Flags(app, arguments, "validate", "Test the reconstruction on a known network",
        "  netrisk validate exposures.csv --out results\n  netrisk validate exposures.csv --known 20 --model "
        "fitness,extended --uncertainty full")
      .heading("Experiment")
      .add("--nodes", arguments.nodes, "NODES", kAttributes)
      .add_list("--known", validate.known, "N,...",
                "Numbers of nodes with known degrees (default: a range from 1 to all)")
      .add("--subsets", validate.subsets, "M", "Random subsets of each size (default: 100)")
      .add("--synthetic", validate.synthetic, "COUNT", "Synthetic twins to repeat it on (default: 5)")
      .add_list("--model", validate.models, "A,B,...", "Compare any of " + Flags::choices<ModelKind>(", "))
      .add("--weights", validate.weights, "", "How amounts are put on links (default: corrected)")
      .input("EDGES", kEdges)
      .metrics()
      .running("Networks for each subset (default: 100)");
  Flags(app, arguments, "selftest", "Check the GPU against the CPU, with timings", "  netrisk selftest --devices 0")
      .running("Networks in the largest case (default: 2000)");
  Flags(app, arguments, "example", "Print the node table of an invented banking system",
        "  netrisk example --banks 500 > banks.csv")
      .add("--banks", arguments.banks, "N", "Number of banks (default: 150)")
      .add("--mean-degree", arguments.mean_degree, "K", "Borrowers of the average bank (default: 12)")
      .add("--seed", arguments.run.seed, "N", "Another seed gives another system (default: 1)");
}

}  // namespace

Arguments parse_arguments(const std::vector<std::string>& words) {
  Arguments arguments;
  CLI::App app("netrisk: systemic risk on networks reconstructed from banks' totals", "netrisk");
  app.get_formatter()->column_width(32);
  app.footer(kExamples);
  app.set_version_flag("--version", std::string("netrisk ") + version());
  app.require_subcommand(1);
  add_commands(app, arguments);
  try {
    app.parse(std::vector<std::string>(words.rbegin(), words.rend()));
  } catch (const CLI::Success& request) {
    std::ostringstream help;
    app.exit(request, help, help);
    arguments.help = help.str();
    return arguments;
  } catch (const CLI::ParseError& error) {
    if (app.get_subcommands().empty())
      reject("{}\n\n{}", words.empty() ? "A command is needed." : in_quotes(words[0]) + " is not a command.",
             app.help());
    reject("{}. See 'netrisk {} --help'.", printable(error.what(), 400), app.get_subcommands()[0]->get_name());
  }
  const CLI::App& command = *app.get_subcommands()[0];
  arguments.command = command.get_name();
  for (const CLI::Option* option : command.get_options()) {
    if (!arguments.network.empty() && option->count() > 0 &&
        (option->get_group() == "Model" || option->get_name() == "--uncertainty")) {
      reject("{} describes drawn networks, and does not go with --network.", option->get_name());
    }
  }
  arguments.command_line = "netrisk";
  for (const std::string& word : words) arguments.command_line += " " + shell_quoted(word);
  return arguments;
}

}  // namespace netrisk::cli
