#include "host/model/reports.hpp"

#include "host/base/id_index.hpp"
#include "host/model/known_network.hpp"

namespace netrisk {

Network loans_from(const kernels::WeightedCsr& network, const std::vector<std::string>& ids,
                   const std::vector<double>& thresholds) {
  Network loans{ids, {}, {}};
  for_each_link(network, [&](const Link& link) {
    if (link.weight >= thresholds[link.source]) loans.links.push_back(link);
  });
  return loans;
}

GroupTotals lending_by_group(const kernels::WeightedCsr& network, const NodeTable& table) {
  const IdIndex groups(table.group);
  const std::vector<std::string> names = groups.ids();
  GroupTotals totals;
  for (const std::string& lender : table.ids) {
    for (const std::string& group : names) totals.entries.push_back({lender, group, 0});
  }
  for_each_link(network, [&](const Link& link) {
    totals.entries[link.source * names.size() + groups.find(table.group[link.target]).value_or(0)].amount +=
        link.weight;
  });
  return totals;
}

}  // namespace netrisk
