// The library as netrisk._core. The package in netrisk/ gives it its public form.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <future>

#include "host/messages.hpp"
#include "netrisk/netrisk.hpp"

namespace nb = nanobind;

namespace netrisk {
namespace {

// Runs `work` on a thread of its own, without the GIL, and looks out for Ctrl-C meanwhile. On one, it stops the
// work, waits for it, and raises whatever the signal handler raised.
template <class Work>
auto interruptibly(const Work& work) {
  std::atomic<bool> stop{false};
  auto result = std::async(std::launch::async, [&] { return work(stop); });
  const auto is_done = [&] {
    const nb::gil_scoped_release released;
    return result.wait_for(std::chrono::milliseconds(50)) == std::future_status::ready;
  };
  while (!is_done()) {
    if (PyErr_CheckSignals() == 0) continue;
    const nb::python_error error;
    stop = true;
    while (!is_done()) {
    }
    throw nb::python_error(error);
  }
  return result.get();
}

template <class Job>
auto run_job(RunOptions run, const Job& job) {
  return interruptibly([&](const std::atomic<bool>& stop) {
    run.stop = &stop;
    return job(run);
  });
}

// Keyword arguments, already checked for their names. None means the default.
class Keywords {
 public:
  explicit Keywords(nb::dict values) : values_(std::move(values)) {}

  template <class Value>
  void take(const char* name, Value& target) const {
    if (is_given(name)) target = convert<Value>(values_[name], name);
  }

  template <class Value>
  void take(const char* name, std::optional<Value>& target) const {
    if (is_given(name)) target = convert<Value>(values_[name], name);
  }

  template <class Value>
  void take(const char* name, std::vector<Value>& target) const {
    if (!is_given(name)) return;
    for (const nb::handle item : values_[name]) target.push_back(convert<Value>(item, name));
  }

  ReadOptions read() const {
    ReadOptions options;
    take("columns", options.columns);
    take("sheet", options.sheet);
    take("encoding", options.encoding);
    take("delimiter", options.delimiter);
    take("decimal", options.decimal);
    take("missing", options.missing);
    take("totals", options.totals);
    take("transpose", options.transpose);
    return options;
  }

  FitOptions fit() const {
    FitOptions options;
    take("model", options.model);
    take("links", options.links);
    take("density", options.density);
    take("z", options.z);
    take("reciprocity", options.reciprocity);
    take("weights", options.weights);
    take("balance", options.balance);
    return options;
  }

  RunOptions run() const {
    RunOptions options;
    take("samples", options.samples);
    take("seed", options.seed);
    take("uncertainty", options.uncertainty);
    take("backend", options.backend);
    take("threads", options.threads);
    take("devices", options.devices);
    if (is_given("memory")) options.memory = parse_memory(nb::str(nb::object(values_["memory"])).c_str());
    return options;
  }

  MeasureOptions measure() const {
    MeasureOptions options;
    take("metrics", options.metrics);
    take("curves", options.curves);
    take("trials", options.trials);
    take("path_sources", options.path_sources);
    return options;
  }

  StressOptions stress(const Scenarios* scenarios) const {
    StressOptions options;
    take("contagion", options.contagion);
    take("recovery", options.recovery);
    take("alpha", options.alpha);
    take("external_recovery", options.external_recovery);
    take("interbank_recovery", options.interbank_recovery);
    take("max_rounds", options.max_rounds);
    if (is_given("shock")) options.shock = convert<double>(values_["shock"], "shock");
    if (scenarios != nullptr) options.shock = *scenarios;
    return options;
  }

  ValidateOptions validate() const {
    ValidateOptions options;
    take("known", options.known);
    take("subsets", options.subsets);
    take("synthetic", options.synthetic);
    take("model", options.models);
    take("weights", options.weights);
    options.measure = measure();
    return options;
  }

 private:
  bool is_given(const char* name) const { return values_.contains(name) && !nb::object(values_[name]).is_none(); }

  template <class Value>
  static Value convert(nb::handle object, const char* name) {
    std::string flag = std::string("--") + name;
    std::replace(flag.begin(), flag.end(), '_', '-');
    if constexpr (std::is_enum_v<Value>) {
      return parse_choice<Value>(nb::str(object).c_str(), flag);
    } else {
      Value value{};
      if (nb::try_cast(object, value)) return value;
      const char* wanted = std::is_floating_point_v<Value> ? "a number" : "of the right type";
      if (std::is_integral_v<Value> && !std::is_same_v<Value, bool>)
        wanted = "a whole number of 0 or more, within range";
      reject("{} {} is not {}.", flag, in_quotes(nb::str(object).c_str()), wanted);
    }
  }

  nb::dict values_;
};

template <class T>
nb::object to_array(std::vector<T> values) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const nb::capsule owner(owned.get(), [](void* vector) noexcept { delete static_cast<std::vector<T>*>(vector); });
  std::vector<T>& kept = *owned.release();
  return nb::cast(nb::ndarray<nb::numpy, T, nb::ndim<1>>(kept.data(), {kept.size()}, owner));
}

nb::dict to_dict(const Table& table) {
  nb::dict columns;
  for (const Column& column : table.columns) {
    const auto* numbers = std::get_if<std::vector<double>>(&column.cells);
    columns[column.name.c_str()] =
        numbers != nullptr ? to_array(*numbers) : nb::cast(std::get<std::vector<std::string>>(column.cells));
  }
  return columns;
}

// By the names of NodeTable's members; a model is stored as these, so that it never depends on a reader's guesses.
constexpr std::pair<const char*, std::vector<double> NodeTable::*> kNodeColumns[] = {
    {"out_strength", &NodeTable::out_strength},
    {"in_strength", &NodeTable::in_strength},
    {"out_degree", &NodeTable::out_degree},
    {"in_degree", &NodeTable::in_degree},
    {"degree", &NodeTable::degree},
    {"equity", &NodeTable::equity},
    {"value", &NodeTable::value},
    {"total_assets", &NodeTable::total_assets}};

template <class Data>
void bind_reader(nb::module_& module, const char* name, Data (*reader)(Input, const ReadOptions&)) {
  module.def(
      name,
      [reader](const nb::bytes& path, const std::optional<nb::bytes>& content, const nb::dict& keywords) {
        Input input(std::string(path.c_str(), path.size()));
        if (content) input.bytes.emplace(content->c_str(), content->size());
        const ReadOptions options = Keywords(keywords).read();
        return interruptibly([&](const std::atomic<bool>&) { return reader(std::move(input), options); });
      },
      nb::arg(), nb::arg().none(), nb::arg());
}

void bind_data(nb::module_& module) {
  nb::class_<Provenance>(module, "Provenance")
      .def_rw("name", &Provenance::name)
      .def_rw("sha256", &Provenance::sha256)
      .def_rw("notes", &Provenance::notes)
      .def_rw("warnings", &Provenance::warnings);
  nb::class_<NodeTable> table(module, "NodeTable");
  table.def(nb::init<>()).def_rw("ids", &NodeTable::ids).def_rw("source", &NodeTable::source);
  for (const auto& [name, member] : kNodeColumns) table.def_rw(name, member);
  nb::class_<Scenarios>(module, "Scenarios");  // NOLINT(bugprone-unused-raii): registering the type is the effect
  using Indices = nb::ndarray<const std::uint32_t, nb::ndim<1>, nb::c_contig>;
  nb::class_<Network>(module, "Network")
      .def("__init__",
           [](Network* self, std::vector<std::string> ids, const Indices& sources, const Indices& targets,
              const nb::ndarray<const double, nb::ndim<1>, nb::c_contig>& weights) {
             if (sources.size() != weights.size() || targets.size() != weights.size())
               reject("A network needs a source and a target for each weight.");
             new (self) Network{std::move(ids), std::vector<Link>(weights.size()), {}};
             for (size_t k = 0; k < weights.size(); ++k) self->links[k] = {sources(k), targets(k), weights(k)};
           })
      .def_ro("ids", &Network::ids)
      .def("arrays", [](const Network& network) {
        const auto part = [&](auto member) {
          std::vector<std::remove_cvref_t<decltype(Link{}.*member)>> values(network.links.size());
          for (size_t k = 0; k < values.size(); ++k) values[k] = network.links[k].*member;
          return to_array(std::move(values));
        };
        return nb::make_tuple(part(&Link::source), part(&Link::target), part(&Link::weight));
      });
  bind_reader(module, "read_nodes", read_nodes);
  bind_reader(module, "read_node_attributes", read_node_attributes);
  bind_reader(module, "read_network", read_network);
  bind_reader(module, "read_scenarios", read_scenarios);
  module.def("synthetic_banks", [](size_t banks, double mean_degree, std::uint64_t seed) {
    return synthetic_banks(banks, mean_degree, seed);
  });
}

void bind_report(nb::module_& module) {
  const nb::call_guard<nb::gil_scoped_release> released;
  nb::class_<Report>(module, "Report")
      .def(
          "text", [](const Report& report) { return report.text(); }, released)
      .def("json", &Report::json, released)
      .def("html", &Report::html, released)
      .def("write", &Report::write, released)
      .def("warnings", &Report::warnings)
      .def("tables", [](const Report& report) {
        nb::dict tables;
        for (const Table& table : report.tables()) tables[table.name.c_str()] = to_dict(table);
        return tables;
      });
}

void bind_model(nb::module_& module) {
  nb::class_<Model>(module, "Model")
      .def("__init__",
           [](Model* self, const NodeTable& table, const nb::dict& keywords) {
             const FitOptions options = Keywords(keywords).fit();
             new (self) Model(interruptibly([&](const std::atomic<bool>&) { return fit(table, options); }));
           })
      .def_prop_ro("nodes", &Model::nodes)
      .def_prop_ro("warnings", &Model::warnings)
      .def_prop_ro("z", [](const Model& model) { return model.summary().z; })
      .def_prop_ro("z_undirected", [](const Model& model) { return model.summary().z_undirected; })
      .def_prop_ro("expected_links", [](const Model& model) { return model.summary().expected_links; })

      .def("report", [](const Model& model) { return run_job({}, [&](const RunOptions&) { return Report(model); }); })
      .def("probabilities",
           [](const Model& model) {
             return to_array(run_job({}, [&](const RunOptions&) { return model.probabilities(); }));
           })
      .def("analyze",
           [](const Model& model, const nb::dict& keywords) {
             const MeasureOptions options = Keywords(keywords).measure();
             return run_job(Keywords(keywords).run(),
                            [&](const RunOptions& run) { return Report(analyze(model, run, options)); });
           })
      .def(
          "stress",
          [](const Model& model, const Scenarios* scenarios, const nb::dict& keywords) {
            const StressOptions options = Keywords(keywords).stress(scenarios);
            return run_job(Keywords(keywords).run(),
                           [&](const RunOptions& run) { return Report(stress(model, run, options)); });
          },
          nb::arg().none(), nb::arg())
      .def("sample", [](const Model& model, const nb::dict& keywords) {
        std::uint64_t first = 0;
        Keywords(keywords).take("first", first);
        std::vector<Network> networks;
        const RunRecord record = run_job(Keywords(keywords).run(), [&](const RunOptions& run) {
          return sample(model, first, run, [&](std::uint64_t, const Network& network) {
            // The caller has the model's ids; only the outside sector's is new.
            const auto extra_ids = network.ids.begin() + static_cast<std::ptrdiff_t>(model.summary().nodes);
            networks.push_back({{extra_ids, network.ids.end()}, network.links, {}});
          });
        });
        return nb::make_tuple(std::move(networks), record.warnings);
      });
}

void bind_known_networks(nb::module_& module) {
  module.def(
      "measure",
      [](const Network& network, const NodeTable* nodes, const nb::dict& keywords) {
        const MeasureOptions options = Keywords(keywords).measure();
        return run_job(Keywords(keywords).run(),
                       [&](const RunOptions& run) { return Report(measure(network, nodes, run, options)); });
      },
      nb::arg(), nb::arg().none(), nb::arg());
  module.def(
      "validate",
      [](const Network& network, const NodeTable* nodes, const nb::dict& keywords) {
        const ValidateOptions options = Keywords(keywords).validate();
        return run_job(Keywords(keywords).run(),
                       [&](const RunOptions& run) { return Report(validate(network, nodes, run, options)); });
      },
      nb::arg(), nb::arg().none(), nb::arg());
  module.def(
      "stress",
      [](const Network& network, const NodeTable* nodes, const Scenarios* scenarios, const nb::dict& keywords) {
        const StressOptions options = Keywords(keywords).stress(scenarios);
        return run_job(Keywords(keywords).run(),
                       [&](const RunOptions& run) { return Report(stress(network, nodes, run, options)); });
      },
      nb::arg(), nb::arg().none(), nb::arg().none(), nb::arg());
}

}  // namespace
}  // namespace netrisk

NB_MODULE(_core, module) {
  // A notebook's variables outlive the module, which is no leak.
  nb::set_leak_warnings(false);
  module.attr("version") = netrisk::version();

  netrisk::bind_data(module);
  netrisk::bind_report(module);
  netrisk::bind_model(module);
  netrisk::bind_known_networks(module);
}
