// What the descriptions of different results share.
#pragma once

#include <nlohmann/json.hpp>

#include "host/messages.hpp"
#include "host/report/document.hpp"
#include "netrisk/names.hpp"

namespace netrisk {

using std::size_t;
using Mark = Series::Mark;

// A page lists at most this many nodes or scenarios; the CSV files have all.
constexpr size_t kListedRows = 1000;

struct MetricWords {
  const char* title;
  const char* unit;
  const char* meaning;
};

MetricWords words_for(Metric metric);

// The inputs, version, seed, back end and warnings.
void add_run(Document& document, const RunRecord& run);
void add_inputs(Document& document, const std::vector<Provenance>& inputs);

// The model, and the options that it was fitted with.
void add_model(Document& document, const Model& model);
void add_known_network(Document& document, size_t nodes, bool equity_given);
void add_measure_options(Document& document, const MeasureOptions& options);

// Records the options that the JSON holds; call it last.
void record_options(Document& document);

// What the bands cover, and the stand-ins in use.
void add_band_meaning(Document& document, const Model& model, const RunRecord& run);
void add_stand_ins(Document& document, bool equity_given, bool value_given);
void add_unmet_share(Document& document, const std::optional<Summary>& unmet);

// A curve under its key in Curves, without any series yet.
Chart curve_chart(const std::string& key);
Series curve_series(const Curve& curve, const std::string& name, Mark mark, size_t colour);

Json to_json(const Summary& summary);
Json to_json(const Curve& curve);

// Builds a table row by row.
class TableBuilder {
 public:
  TableBuilder(std::string name, const std::vector<std::string>& text_columns,
               const std::vector<std::string>& number_columns);
  void add(const std::vector<std::string>& texts, const std::vector<double>& numbers);
  Table finish() { return std::move(table_); }

 private:
  Table table_;
};

// The columns mean, sd, se, q05, q50 and q95, after `before`; and their values.
std::vector<std::string> summary_columns(std::vector<std::string> before = {}, const std::string& prefix = "");
std::vector<double> summary_values(const Summary& summary, std::vector<double> before = {});

Listing::Cell number_cell(double value, int digits = 4);
Listing::Cell percent_cell(double share);
Listing::Cell band_cell(const Summary& summary, bool as_percent);

// Enough digits to show the spread.
int digits_for(const Summary& summary);
std::string band_text(const Summary& summary, bool as_percent);

// The positions of the `most` largest scores, largest first; NaN comes last.
std::vector<size_t> largest_first(const std::vector<double>& scores, size_t most);

// At most `most` positions, spread evenly over the order of the scores, in that order.
std::vector<size_t> spread_over(const std::vector<double>& scores, size_t most);

}  // namespace netrisk
