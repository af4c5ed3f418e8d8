// The list of models.
#include "host/base/enum_table.hpp"
#include "host/base/messages.hpp"
#include "host/model/calibration.hpp"

namespace netrisk {

// In the order of ModelKind: the enumerator, whose file defines the function NAME_model(), and the word for it.
#define NETRISK_MODELS(X)           \
  X(fitness, "fitness")             \
  X(extended, "extended")           \
  X(configuration, "configuration") \
  X(uniform, "uniform")             \
  X(max_entropy, "max-entropy")     \
  X(min_density, "min-density")     \
  X(constrained, "constrained")

#define NETRISK_DECLARE(kind, name) ModelDeclaration kind##_model();
NETRISK_MODELS(NETRISK_DECLARE)
#undef NETRISK_DECLARE

namespace {

struct ListedModel {
  ModelKind key;
  std::string_view name;
  ModelDeclaration (*declare)();
};

#define NETRISK_LIST(kind, name) {ModelKind::kind, name, kind##_model},
constexpr ListedModel kModels[] = {NETRISK_MODELS(NETRISK_LIST)};
#undef NETRISK_LIST

}  // namespace

NETRISK_NAMED_BY(ModelKind, kModels)

ModelDeclaration declared(ModelKind kind) { return kModels[static_cast<size_t>(kind)].declare(); }

std::string models_that_take(ModelDeclaration::Trait trait) {
  std::vector<std::string> flags;
  for (const ListedModel& model : kModels) {
    if (model.declare().takes(trait)) flags.push_back(fmt::format("--model {}", model.name));
  }
  return joined(flags, " or ");
}

}  // namespace netrisk
