// Refusing a model that is too large before anything is allocated by the link.
#pragma once

#include <cstdint>

namespace netrisk {

// The sampler's plan; and a trial network, where fitting draws some.
constexpr double kPlanBytesPerLink = 0.55;
constexpr double kTrialBytesPerLink = 76;

// `memory` is the user's limit, or 0. Throws InputError.
void check_model_size(double links, double bytes_per_link, std::uint64_t memory);

// The limit of one network. Throws InputError.
void check_link_limit(double links);

}  // namespace netrisk
