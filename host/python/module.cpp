// The library as netrisk._core. The package in netrisk/ gives it its public form.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "host/messages.hpp"
#include "host/python/interruptibly.hpp"
#include "host/python/keywords.hpp"
#include "netrisk/netrisk.hpp"

namespace netrisk {
namespace {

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
  nanobind::set_leak_warnings(false);
  module.attr("version") = netrisk::version();

  netrisk::bind_data(module);
  netrisk::bind_report(module);
  netrisk::bind_model(module);
  netrisk::bind_known_networks(module);
}
