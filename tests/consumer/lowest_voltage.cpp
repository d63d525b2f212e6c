#include <voltcone/voltcone.hpp>

#include <algorithm>
#include <iostream>

int main(int argc, char** argv) {
    if (argc != 2) {
        std::cerr << "Usage: lowest_voltage STUDY\n";
        return 2;
    }
    try {
        const voltcone::Study study = voltcone::Study::load(argv[1], {"scenarios.count=3"});
        const voltcone::Results results = study.solve();

        for (const voltcone::ScenarioResult& scenario : results.scenarios()) {
            std::cout << "scenario " << scenario.number << " is " << to_string(scenario.status) << ": cost "
                      << scenario.objective << ", bound " << scenario.lower_bound << "\n";
        }

        const voltcone::Dataset voltage = results.read("voltage_pu", {0, 0}); // Scenario 0, step 0.
        const auto lowest = std::min_element(voltage.values.begin(), voltage.values.end());
        std::cout << "lowest at the start: " << *lowest << " " << voltage.units << " at node "
                  << results.labels("node")[lowest - voltage.values.begin()] << "\n";
    } catch (const voltcone::Error& error) {
        std::cerr << error.what() << "\n";
        return 1;
    }
}
