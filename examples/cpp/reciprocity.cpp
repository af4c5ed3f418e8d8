// Estimates the reciprocity of a banking system: that of a node table, or else an invented one.
#include <iostream>
#include <netrisk/netrisk.hpp>

int main(int argc, char** argv) {
  try {
    netrisk::FitOptions options;
    options.model = netrisk::ModelKind::constrained;
    const netrisk::Model model =
        netrisk::fit(argc > 1 ? netrisk::read_nodes(argv[1]) : netrisk::synthetic_banks(), options);
    const netrisk::Analysis analysis = netrisk::analyze(model);
    const netrisk::Summary& reciprocity = analysis.metrics.at(netrisk::Metric::reciprocity);
    std::cout << "reciprocity " << reciprocity.mean << " (" << reciprocity.q05 << " to " << reciprocity.q95 << ")\n";
    for (const std::string& warning : analysis.run.warnings) std::cerr << "warning: " << warning << '\n';
  } catch (const netrisk::InputError& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}
