#include "solver/robust/problem_of_study.hpp"

#include "model/study/case_maker.hpp"
#include "solver/discrete/plan_of_study.hpp"

namespace voltcone::robust {

RobustProblem problem_of_study(const PreparedStudy& prepared) {
    const Study& study = prepared.study;
    const PreparedStudy& first = prepared.topology(0);
    RobustProblem problem{{}, discrete::plan_of_study(first), {}, {}, CaseMaker(first).coupling(0)};
    for (int topology = 0; topology < prepared.topology_count(); ++topology) {
        problem.topologies.push_back(prepared.topology(topology).problem);
    }
    problem.held.assign(first.problem.inverters.size(), study.robust.inverters == Recourse::held);
    for (const Fleet::Svc& svc : first.fleet.svcs) {
        problem.compensators.push_back(
            {{svc.inverter, 1, 0, svc.rating, svc.capability.min_reactive, svc.capability.max_reactive}, svc.slopes});
    }
    return problem;
}

} // namespace voltcone::robust
