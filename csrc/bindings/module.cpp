// The core is compiled once per instruction set, under the name LEOFAST_MODULE.
#include "base/stage.hpp"
#include "bindings/common.hpp"

namespace leofast {
namespace {

std::vector<std::string> stage_names() {
  std::vector<std::string> names;
  for (const Stage* stage : Stage::all()) names.push_back(stage->name());
  return names;
}

void switch_stage(const std::string& name, bool on) {
  for (Stage* stage : Stage::all())
    if (name == stage->name()) return stage->set_on(on);
  throw py::value_error("there is no stage called " + name);
}

}  // namespace
}  // namespace leofast

PYBIND11_MODULE(LEOFAST_MODULE, module) {
  using namespace leofast;
  module.attr("LANES") = kLanes;
  module.def("stage_names", &stage_names);
  module.def("switch_stage", &switch_stage);
  bind_coherent(module);
  bind_network(module);
}
