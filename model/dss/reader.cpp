// Runs a script: splits its files into lines and hands each line to its command.
#include "model/dss/reader.hpp"

#include "model/dss/commands.hpp"
#include "model/dss/limits.hpp"
#include "model/dss/options.hpp"
#include "model/text/words.hpp"

#include <algorithm>
#include <fmt/core.h>

namespace voltcone::dss {
namespace {

namespace fs = std::filesystem;

void solve(Lexer& parameters, ScriptState& state) {
    set_options(parameters, state);
    state.solve();
}

void clear(Lexer& /*parameters*/, ScriptState& state) {
    state.clear();
    state.session.forget_variables();
}

void define_variables(Lexer& parameters, ScriptState& state) {
    while (const auto parameter = parameters.next()) {
        if (!parameter->name.empty() && !parameter->name.starts_with('@')) {
            state.session.fail("the name of a variable must start with @, unlike " + text::quote(parameter->name));
        }
        if (!parameter->name.empty()) {
            state.session.define(parameter->name, state.value(*parameter).text());
        }
    }
}

void change_directory(Lexer& parameters, ScriptState& state) {
    change_folder(state.value(parameters.next().value_or(Parameter{})).text(), state.session);
}

enum class Action { run, redirect, compile, skip, refuse };

struct Command {
    std::string_view names; ///< Neighbours that act alike are split by blanks.
    Action action = Action::skip;
    void (*run)(Lexer&, ScriptState&) = nullptr;
};

/// In OpenDSS's order, which decides what an abbreviation means.
std::vector<Command> command_table() {
    using enum Action;
    return {
        {"new", run, command::new_object},
        {"edit", run, command::edit},
        {"more m ~", run, command::more},
        {"select", run, command::select},
        {"save show"},
        {"solve", run, solve},
        {"enable", run, command::enable},
        {"disable", run, command::disable},
        {"plot"},
        {"reset", run, command::reset},
        {"compile", compile},
        {"set", run, set_options},
        {"dump"},
        {"open", run, command::open},
        {"close", run, command::close},
        {"redirect", redirect},
        {"help quit ? next panel sample"},
        {"clear", run, clear},
        {"about"},
        {"calcvoltagebases", run, [](Lexer& /*parameters*/, ScriptState& state) { state.calculate_voltage_bases(); }},
        {"setkvbase", run, command::set_kv_base},
        {"buildy get init export fileedit voltages currents powers seqvoltages seqcurrents seqpowers losses "
         "phaselosses cktlosses"},
        {"allocateloads", refuse},
        {"formedit totals"},
        {"capacity", refuse},
        {"classes userclasses zsc zsc10 zscrefresh ysc puvoltages varvalues varnames"},
        {"buscoords", run, command::bus_coordinates},
        {"makebuslist"},
        {"makeposseq reduce", refuse},
        {"interpolate alignfile top rotate vdiff summary distribute di_plot comparecases yearlycurves"},
        {"cd", run, change_directory},
        {"visualize closedi doscmd"},
        {"estimate reconductor", refuse},
        {"_initsnap _solvenocontrol _samplecontrols"},
        {"_docontrolactions", refuse},
        {"_showcontrolqueue _solvedirect _solvepflow addbusmarker uuids"},
        {"setloadandgenkv", refuse},
        {"cvrtloadshapes nodediff rephase"},
        {"setbusxy", run, command::set_bus_xy},
        {"updatestorage obfuscate", refuse},
        {"latlongcoords", run, command::latitudes_and_longitudes},
        {"batchedit", run, command::batch_edit},
        {"pstcalc variable reprocessbuses clearbusmarkers relcalc"},
        {"var", run, define_variables},
        {"cleanup finishtimestep nodelist connect disconnect"},
        {"remove", refuse},
        {"calcincmatrix calcincmatrix_o refine_buslevels calclaplacian exportoverloads exportvviolations zsc012 "
         "allpceatbus allpdeatbus totalpowers giscoords"},
        {"clearall", run, clear},
        {"comhelp newactor wait"},
        {"solveall", run, solve},
        {"abort clone guids"},
    };
}

class Interpreter {
  public:
    Interpreter(const SettleControls& settle, double hertz) : state_(settle, hertz) {
        for (const Command& command : command_table()) {
            for (std::string_view names = command.names; !names.empty();) {
                names_.push_back(text::take_until(names, ' '));
                commands_.push_back(command);
            }
        }
    }

    ScriptState& run(const fs::path& path) {
        run_file(path);
        state_.session.origin = {path.string(), 0};
        return state_;
    }

  private:
    /// A block comment starts at the front of a line and takes all of the line on which it ends.
    void run_file(const fs::path& path) {
        Session& session = state_.session;
        const std::string script = text::decode(session.read_bytes(path));
        const Session::Place place(session);
        open_files_.push_back(path);
        session.folder = path.parent_path();
        session.origin = {path.string(), 0};
        int comment_start = 0;
        for (std::string_view rest = script; !rest.empty();) {
            const std::string_view line = text::trim(text::take_until(rest, '\n'));
            ++session.origin.line;
            session.leave_object();
            if (comment_start == 0 && line.starts_with("/*")) {
                comment_start = session.origin.line;
            }
            if (comment_start == 0) {
                run_line(line);
            } else if (line.find("*/") != std::string_view::npos) {
                comment_start = 0;
            }
        }
        if (comment_start != 0) {
            session.origin.line = comment_start;
            session.warn("this comment is never closed, so it runs to the end of the file");
        }
        open_files_.pop_back();
    }

    void run_line(std::string_view line) {
        const bool continues = line.starts_with('~');
        Lexer parameters(line.substr(continues ? 1 : 0));
        if (continues) {
            command::more(parameters, state_);
        } else if (const auto first = parameters.next(); first && !first->name.empty()) {
            command::assign(*first, parameters, state_);
        } else if (first && !(first->value.empty() && parameters.done())) {
            run_command(state_.session.expand(first->value), parameters);
        }
    }

    void run_command(std::string_view word, Lexer& parameters) {
        const auto index = text::equal_ignoring_case(word, names_.front()) ? 0 : find_abbreviated(word, names_);
        if (!index) {
            state_.session.fail("unknown command " + text::quote(word) + suggest_among(word, names_));
        }
        switch (const Command& command = commands_[*index]; command.action) {
        case Action::run:
            command.run(parameters, state_);
            break;
        case Action::redirect:
        case Action::compile:
            include(parameters, command.action == Action::compile);
            break;
        case Action::skip:
            ++state_.skipped_commands[std::string(names_[*index])];
            break;
        case Action::refuse:
            state_.session.fail(fmt::format("the command {} is not supported, and it changes the circuit; run it in "
                                            "OpenDSS and read what 'Save Circuit' writes",
                                            names_[*index]));
        }
    }

    /// As in OpenDSS, the extension .dss may be left out.
    fs::path find_script(std::string_view written) const {
        try {
            return state_.session.resolve(written);
        } catch (const InputError&) {
            if (written.empty() || text::lower(written).ends_with(".dss")) {
                throw;
            }
        }
        try {
            return state_.session.resolve(fmt::format("{}.dss", written));
        } catch (const InputError&) {
            return state_.session.resolve(written); // Fails again, naming the file as it was written.
        }
    }

    /// After Compile, paths go on starting from the file's folder; after Redirect they do not.
    void include(Lexer& parameters, bool stay_in_folder) {
        Session& session = state_.session;
        const fs::path path = find_script(state_.value(parameters.next().value_or(Parameter{})).text());
        std::error_code ignored;
        if (std::ranges::any_of(open_files_,
                                [&](const fs::path& open) { return fs::equivalent(open, path, ignored); })) {
            session.fail("'" + path.string() + "' is already being read, so the files would redirect in a cycle");
        }
        if (std::ssize(open_files_) >= limits::redirect_depth) {
            session.fail(fmt::format("files redirect more than {} deep, which is the limit", limits::redirect_depth));
        }
        session.spend(work_to_compare_files * open_files_.size());
        const fs::path folder = session.folder;
        run_file(path);
        session.folder = stay_in_folder ? path.parent_path() : folder;
    }

    static constexpr std::uint64_t work_to_compare_files = 512;

    ScriptState state_;
    std::vector<std::string_view> names_;
    std::vector<Command> commands_; ///< One for each name.
    std::vector<fs::path> open_files_;
};

} // namespace
} // namespace voltcone::dss

namespace voltcone {

Feeder read_dss(const std::filesystem::path& path, const SettleControls& settle) {
    constexpr double usual_hz = 60;
    dss::Interpreter first(settle, usual_hz);
    dss::ScriptState& state = first.run(path);
    // OpenDSS remembers the default frequency, and a script that sets it late works there only when it is run again.
    return state.frequency_set_late ? dss::Interpreter(settle, state.default_hz).run(path).finish() : state.finish();
}

} // namespace voltcone
