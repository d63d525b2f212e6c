# Joins the report's page, its style, its scripts and Chart.js into one source file of the program.

find_file(VOLTCONE_CHART_JS NAMES chart.min.js PATHS /usr/share /usr/local/share
          PATH_SUFFIXES javascript/chart.js nodejs/chart.js/dist DOC "Chart.js 3 as one script: its dist/chart.min.js")
if(NOT EXISTS "${VOLTCONE_CHART_JS}")
    message(FATAL_ERROR "Chart.js is missing. Install libjs-chart.js, or set VOLTCONE_CHART_JS to its chart.min.js.")
endif()

function(voltcone_embed_page target)
    set(folder ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/page)
    set(inputs ${folder}/page.html ${folder}/page.css ${VOLTCONE_CHART_JS})
    file(READ ${folder}/page.html page)
    file(READ ${folder}/page.css style)
    file(READ ${VOLTCONE_CHART_JS} library)
    if(NOT library MATCHES "Chart\\.js v3\\.")
        message(FATAL_ERROR "${VOLTCONE_CHART_JS} is not Chart.js 3 with its licence notice.")
    endif()
    string(REGEX REPLACE "//# sourceMappingURL=[^\n]*" "" library "${library}")
    set(scripts "")
    foreach(name data text charts heatmap nodes map profile verdict day schedules convergence monte_carlo totals main)
        file(READ ${folder}/${name}.js script)
        string(APPEND scripts "${script}\n")
        list(APPEND inputs ${folder}/${name}.js)
    endforeach()
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${inputs})

    set(data ")voltcone_page\";\n\nconstexpr char after_data[] = R\"voltcone_page(")
    string(CONFIGURE "${page}" page @ONLY)
    set(source ${CMAKE_CURRENT_BINARY_DIR}/report_page.cpp)
    file(WRITE ${source}.new "// Written by embed_page.cmake.
#include \"apps/report/page.hpp\"

#pragma GCC diagnostic ignored \"-Woverlength-strings\"

namespace voltcone::cli {

constexpr char before_data[] = R\"voltcone_page(${page})voltcone_page\";

std::string_view page_before_data() { return {before_data, sizeof before_data - 1}; }
std::string_view page_after_data() { return {after_data, sizeof after_data - 1}; }

} // namespace voltcone::cli
")
    file(COPY_FILE ${source}.new ${source} ONLY_IF_DIFFERENT)
    target_sources(${target} PRIVATE ${source})
    set_source_files_properties(${source} PROPERTIES SKIP_PRECOMPILE_HEADERS ON SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()
