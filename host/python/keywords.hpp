// From Python's keyword arguments to the library's options.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/string.h>

#include <algorithm>

#include "host/messages.hpp"
#include "netrisk/netrisk.hpp"

namespace netrisk {

namespace nb = nanobind;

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

}  // namespace netrisk
