#include "host/base/messages.hpp"
#include "host/model/fitted_model.hpp"
#include "host/report/result_directory.hpp"
#include "netrisk/report.hpp"

namespace netrisk {

SampleFiles add_samples(const Model& model, std::uint64_t first, const RunOptions& run, ResultDirectory* directory) {
  SampleFiles files{model, {}, first, {}, {}};
  const auto outside = static_cast<std::uint32_t>(model.summary().nodes);
  // Runs that begin at different numbers may share a directory, each with its part of one long series.
  const std::string series = fmt::format("samples-from-{}", first);
  files.run = sample(model, first, run, [&](std::uint64_t number, const Network& network) {
    files.names.push_back(fmt::format("sample_{:06}.csv", number));
    files.links.push_back(0);
    for (const Link& link : network.links) files.links.back() += link.source != outside && link.target != outside;
    if (directory != nullptr) directory->add(files.names.back(), to_csv(network), series);
  });
  return files;
}

SampleFiles write_samples(const Model& model, std::uint64_t first, const RunOptions& run,
                          const std::filesystem::path& directory) {
  if (run.cluster != nullptr && run.cluster->rank() != 0) return add_samples(model, first, run, nullptr);
  std::vector<std::string> inputs;
  for (const Provenance& input : model.fitted().inputs()) inputs.push_back(input.name);
  ResultDirectory results(directory, inputs);
  SampleFiles files = add_samples(model, first, run, &results);
  results.commit();
  return files;
}

}  // namespace netrisk
