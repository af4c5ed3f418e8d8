#include "netrisk/report.hpp"

#include "host/io/csv.hpp"
#include "host/io/result_directory.hpp"
#include "host/io/staged_files.hpp"
#include "host/messages.hpp"
#include "host/report/document.hpp"

namespace netrisk {
namespace {

std::shared_ptr<const Document> with_command(Document document, const std::string& command) {
  if (!command.empty()) document.record.insert(document.record.begin(), {"Command", printable(command, 4000)});
  return std::make_shared<Document>(std::move(document));
}

}  // namespace

Report::Report(const Model& model, const std::string& command) : document_(with_command(describe(model), command)) {}
Report::Report(const Analysis& analysis, const std::string& command)
    : document_(with_command(describe(analysis), command)) {}
Report::Report(const StressTest& test, const std::string& command) : document_(with_command(describe(test), command)) {}
Report::Report(const Validation& validation, const std::string& command)
    : document_(with_command(describe(validation), command)) {}
Report::Report(const SampleFiles& files, const std::string& command)
    : document_(with_command(describe(files), command)) {}
Report::Report(const SelfTest& test, const std::string& command) : document_(with_command(describe(test), command)) {}

std::string Report::text(bool with_curves) const { return render_text(*document_, with_curves); }
std::string Report::json() const { return render_json(*document_); }
std::string Report::html() const { return render_html(*document_); }
const std::vector<Table>& Report::tables() const { return document_->tables; }
const std::vector<std::string>& Report::warnings() const { return document_->warnings; }

void Report::write(const std::filesystem::path& directory) const {
  prepare_directory(directory, document_->inputs);
  StagedFiles files;
  const auto add = [&](const std::string& name, std::string_view content) {
    files.add(result_path(directory, name, document_->inputs), content);
  };
  add("results.json", json());
  for (const Table& table : tables()) add(table.name + ".csv", to_csv(table));
  add("report.html", html());
  files.commit();
}

}  // namespace netrisk
