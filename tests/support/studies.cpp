#include "tests/support/studies.hpp"

#include "solver/results/results_writer.hpp"
#include "solver/run/load_study.hpp"
#include "solver/run/run.hpp"

namespace voltcone::testing {

std::string short_feeder() {
    return R"(
new circuit.short bus1=650 basekv=4.16 pu=1 r1=1e-4 x1=1e-3 r0=1e-4 x0=1e-3
new transformer.reg_a phases=1 buses=[650.1 rg60.1] kvs=[2.4 2.4] kvas=[1666 1666] xhl=0.01 %loadloss=0.01 bank=reg
new transformer.reg_b phases=1 buses=[650.2 rg60.2] kvs=[2.4 2.4] kvas=[1666 1666] xhl=0.01 %loadloss=0.01 bank=reg
new transformer.reg_c phases=1 buses=[650.3 rg60.3] kvs=[2.4 2.4] kvas=[1666 1666] xhl=0.01 %loadloss=0.01 bank=reg
new regcontrol.reg_a transformer=reg_a winding=2 vreg=122 band=2 ptratio=20 ctprim=700 r=3 x=9
new regcontrol.reg_b transformer=reg_b winding=2 vreg=122 band=2 ptratio=20 ctprim=700 r=3 x=9
new regcontrol.reg_c transformer=reg_c winding=2 vreg=122 band=2 ptratio=20 ctprim=700 r=3 x=9
new line.rg60_675 bus1=rg60 bus2=675 r1=0.14 x1=0.42 r0=0.45 x0=1.3 c1=0 c0=0
new line.675_611 phases=1 bus1=675.3 bus2=611.3 rmatrix=[0.15] xmatrix=[0.15] cmatrix=[0]
new load.675 bus1=675 conn=delta kv=4.16 kw=1400 kvar=800
new load.675_a phases=1 bus1=675.1 kv=2.4 kw=700 kvar=350
new load.675_b phases=1 bus1=675.2 kv=2.4 kw=400 kvar=280 model=2
new load.611_c phases=1 bus1=611.3 kv=2.4 kw=600 kvar=350 model=5
new capacitor.675 bus1=675 kv=4.16 kvar=900
new capacitor.611_c phases=1 bus1=611.3 kv=2.4 kvar=100
new pvsystem.675 bus1=675 kv=4.16 pmpp=700 kva=840 %cutin=0 %cutout=0
new pvsystem.611 phases=1 bus1=611.3 kv=2.4 pmpp=150 kva=180 %cutin=0 %cutout=0
set voltagebases=[4.16]
calcvoltagebases
)";
}

PreparedStudy load_held(const std::filesystem::path& input, const std::vector<std::string>& overrides) {
    PreparedStudy prepared = load_study(input, overrides);
    hold_controls(prepared);
    return prepared;
}

Summary run_to_file(Job job, const PreparedStudy& prepared, const std::filesystem::path& path, int threads,
                    const StoredSchedule& schedule) {
    const ResultsWriter writer(OutputFile(path, true), job, prepared, "cpu");
    RunOptions options;
    options.threads = threads;
    options.store = [&](const Chunk& chunk) { writer.store(chunk); };
    const RunResult result = job == Job::solve  ? run_solve(prepared, options)
                             : job == Job::flow ? run_flow(prepared, options)
                                                : run_replay(prepared, schedule, options);
    writer.finish(result.schedule);
    return result.summary;
}

} // namespace voltcone::testing
