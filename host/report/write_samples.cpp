#include "host/base/messages.hpp"
#include "host/model/fitted_model.hpp"
#include "host/report/result_directory.hpp"
#include "netrisk/report.hpp"

namespace netrisk {

SampleFiles write_samples(const Model& model, std::uint64_t first, const RunOptions& run,
                          const std::filesystem::path& directory) {
  const bool writes = run.cluster == nullptr || run.cluster->rank() == 0;
  if (writes) prepare_directory(directory);
  SampleFiles files{model, {}, first, {}, {}};
  const auto outside = static_cast<std::uint32_t>(model.summary().nodes);
  std::vector<std::string> inputs;
  for (const Provenance& input : model.fitted().inputs()) inputs.push_back(input.name);
  files.run = sample(model, first, run, [&](std::uint64_t number, const Network& network) {
    files.names.push_back(fmt::format("sample_{:06}.csv", number));
    files.links.push_back(0);
    for (const Link& link : network.links) files.links.back() += link.source != outside && link.target != outside;
    if (writes) write_file(result_path(directory, files.names.back(), inputs), to_csv(network));
  });
  return files;
}

}  // namespace netrisk
