#include "kernels/cpu/lanes.hpp"
namespace voltcone::kernels {
struct FlowKernels {};
namespace VOLTCONE_ISA {
extern const FlowKernels flow_kernels;
const FlowKernels flow_kernels{};
}
}
