#include <algorithm>
#include <cmath>

#include "tests/reference/reference.hpp"

namespace netrisk::reference {
namespace {

double share_lost(double loss, double equity) {
  if (equity <= 0) return loss > 0 ? 1 : 0;
  return std::min(loss / equity, 1.0);
}

// Battiston's three states.
void single_hits(const Weighted& network, const NodeTable& table, double recovery, std::vector<double>& h) {
  enum class State { untouched, distressed, inactive };
  std::vector<State> states(h.size());
  std::ranges::transform(h, states.begin(), [](double own) { return own > 0 ? State::distressed : State::untouched; });
  while (std::ranges::count(states, State::distressed) > 0) {
    const std::vector<double> before = h;
    for (u32 i = 0; i < h.size(); ++i) {
      for (const auto& [j, weight] : network[i]) {
        if (states[j] != State::distressed) continue;
        h[i] = table.equity[i] <= 0
                   ? 1
                   : std::min(1.0, h[i] + share_lost((1 - recovery) * weight, table.equity[i]) * before[j]);
      }
    }
    for (u32 i = 0; i < h.size(); ++i) {
      if (states[i] == State::distressed) states[i] = State::inactive;
      if (states[i] == State::untouched && h[i] > 0) states[i] = State::distressed;
    }
  }
}

void least_fixed_point(const Weighted& network, const NodeTable& table, const StressOptions& options,
                       Contagion& outcome) {
  const auto passed_on = [&](double h) {
    if (options.contagion == netrisk::Contagion::furfine) return h >= 1 ? 1.0 : 0.0;
    return h * std::exp(options.alpha.value_or(0) * (h - 1));
  };
  for (bool changed = true; changed;) {
    changed = false;
    for (u32 i = 0; i < network.size(); ++i) {
      double loss = 0;
      for (const auto& [j, weight] : network[i])
        loss += (1 - options.recovery.value_or(0)) * weight * passed_on(outcome.last[j]);
      const double h = std::min(1.0, outcome.first[i] + share_lost(loss, table.equity[i]));
      changed |= h > outcome.last[i];
      outcome.last[i] = std::max(h, outcome.last[i]);
    }
  }
}

// Lowers the payments from full until they are consistent.
void greatest_payments(const Weighted& network, const NodeTable& table, const StressOptions& options,
                       const std::vector<double>& shares, Contagion& outcome) {
  const size_t nodes = network.size();
  std::vector<double> lent(nodes);
  std::vector<double> borrowed(nodes);
  for (u32 i = 0; i < nodes; ++i) {
    for (const auto& [j, weight] : network[i]) lent[i] += weight, borrowed[j] += weight;
  }
  std::vector<double> owed(nodes);
  std::vector<double> external(nodes);
  std::vector<double> shock(nodes);
  for (u32 i = 0; i < nodes; ++i) {
    const double equity = std::max(table.equity[i], 0.0);
    const double assets = std::max({table.total_assets[i], lent[i], borrowed[i] + equity});
    owed[i] = assets - equity;
    shock[i] = std::isinf(shares[i]) ? assets - lent[i] : std::min(shares[i] * equity, assets - lent[i]);
    external[i] = assets - lent[i] - shock[i];
    outcome.first[i] = share_lost(shock[i], equity);
  }
  std::vector<double> paid = owed;
  for (bool changed = true; changed;) {
    changed = false;
    for (u32 i = 0; i < nodes; ++i) {
      double lost = 0;
      for (const auto& [j, weight] : network[i]) lost += weight * (1 - paid[j] / owed[j]);
      const double received = lent[i] - lost;
      const bool solvent = external[i] + received >= owed[i] * (1 - 1e-13);
      const double payment = solvent ? owed[i]
                                     : options.external_recovery.value_or(1) * external[i] +
                                           options.interbank_recovery.value_or(1) * received;
      changed |= payment < paid[i];
      paid[i] = std::min(payment, paid[i]);
      outcome.last[i] = share_lost(shock[i] + lost, table.equity[i]);
      outcome.unpaid[i] = owed[i] > 0 ? 1 - paid[i] / owed[i] : 0;
    }
  }
}

}  // namespace

Contagion spread(const Weighted& network, const NodeTable& table, const StressOptions& options,
                 const std::vector<double>& shares) {
  Contagion outcome{shares, {}, std::vector<double>(shares.size())};
  for (double& share : outcome.first) share = std::min(share, 1.0);
  outcome.last = outcome.first;
  if (!options.recovery) {
    greatest_payments(network, table, options, shares, outcome);
  } else if (options.contagion == netrisk::Contagion::debtrank) {
    single_hits(network, table, *options.recovery, outcome.last);
  } else {
    least_fixed_point(network, table, options, outcome);
  }
  return outcome;
}

}  // namespace netrisk::reference
