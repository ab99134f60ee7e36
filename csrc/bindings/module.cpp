// The core is compiled once per instruction set, under the name LEOFAST_MODULE.
#include "base/stage.hpp"
#include "bindings/common.hpp"

namespace leofast {
namespace {

// Asked of the baseline build. The compiler's check includes the operating system's support for the registers.
std::vector<std::string> supported_instruction_sets() {
  std::vector<std::string> names = {"baseline"};
#if defined(__x86_64__) && (defined(__GNUC__) || defined(__clang__))
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") || !__builtin_cpu_supports("bmi")) return names;
  names.push_back("avx2");
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
    names.push_back("avx512");
#endif
  return names;
}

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
  module.def("supported_instruction_sets", &supported_instruction_sets);
  module.def("stage_names", &stage_names);
  module.def("switch_stage", &switch_stage);
  bind_coherent(module);
  bind_network(module);
}
