#include "model/matpower/interpreter.hpp"

#include "model/matpower/builtins.hpp"

#include <fmt/core.h>

#include <utility>

namespace voltcone::matpower {
namespace {

constexpr std::size_t max_variables = 100'000;

class Interpreter {
  public:
    Interpreter(std::string_view source, const std::string& file, Workspace& workspace)
        : file_(file), workspace_(&workspace), input_(Lexer(source, file), workspace.variables) {}

    void run() {
        try {
            if (skip_to_statement() && input_.peek().is_name("function")) {
                header();
            }
            while (skip_to_statement() && !at_exit()) {
                statement();
                end_statement();
            }
        } catch (const ValueError& error) {
            throw InputError({file_, input_.line()}, target_, error.what());
        }
    }

  private:
    bool at_separator() const {
        const Token& token = input_.peek();
        return token.kind == Token::Kind::newline || token.is(";") || token.is(",");
    }

    /// False at the end of the file.
    bool skip_to_statement() {
        target_.clear();
        while (at_separator()) {
            input_.take();
        }
        return input_.peek().kind != Token::Kind::end_of_file;
    }

    void end_statement() {
        if (!at_separator() && input_.peek().kind != Token::Kind::end_of_file) {
            throw ValueError(fmt::format("expected the end of the statement but found {}", input_.take().describe()));
        }
    }

    bool at_exit() {
        if (input_.peek().is_name("return")) {
            return true;
        }
        if (!input_.peek().is_name("end") && !input_.peek().is_name("endfunction")) {
            return false;
        }
        input_.take();
        if (skip_to_statement()) {
            throw ValueError("only comments may follow the end of the function");
        }
        return true;
    }

    /// `[a, b, ~]`, where a place left out gets an empty name.
    std::vector<std::string> name_list() {
        input_.expect("[");
        std::vector<std::string> names;
        while (!input_.accept("]")) {
            names.push_back(input_.accept("~") ? "" : input_.name());
            input_.accept(",");
        }
        return names;
    }

    void skip_empty_arguments() {
        if (input_.accept("(")) {
            input_.expect(")");
        }
    }

    void header() {
        input_.take();
        workspace_->outputs = input_.peek().is("[") ? name_list() : std::vector{input_.name()};
        input_.expect("=");
        workspace_->function = input_.name();
        skip_empty_arguments();
        end_statement();
    }

    void statement() {
        if (input_.peek().is("[")) {
            name_columns();
        } else if (input_.peek().is_name("define_constants")) {
            input_.take();
            skip_empty_arguments();
            define_constants();
        } else {
            assignment();
        }
    }

    void name_columns() {
        const auto names = name_list();
        input_.expect("=");
        const std::string function = input_.name();
        skip_empty_arguments();
        const auto constants = index_constants(function);
        if (constants.empty()) {
            throw ValueError(
                fmt::format("only idx_bus, idx_brch, idx_gen and idx_cost may set several names, not '{}'", function));
        }
        if (names.size() > constants.size()) {
            throw ValueError(fmt::format("{} returns {} values, not {}", function, constants.size(), names.size()));
        }
        for (std::size_t i = 0; i < names.size(); ++i) {
            if (!names[i].empty()) {
                declare(names[i]) = {Value::scalar(constants[i].value), input_.line()};
            }
        }
    }

    void define_constants() {
        for (const auto* function : {"idx_bus", "idx_brch", "idx_gen", "idx_cost"}) {
            for (const auto& [name, value] : index_constants(function)) {
                declare(std::string(name)) = {Value::scalar(value), input_.line()};
                input_.charge(name.size());
            }
        }
    }

    void assignment() {
        const std::string name = input_.dotted_name();
        const int line = input_.line();
        const bool is_field = name.find('.') != std::string::npos;
        if (input_.peek().is("(") && (is_field || workspace_->variables.contains(name))) {
            target_ = name;
            assign_entries(declare(name).value);
        } else if (input_.accept("=")) {
            target_ = name;
            assign_whole(name, line);
        } else {
            throw ValueError(
                fmt::format("'{}' is not supported: a case file may only assign numbers, matrices and names", name));
        }
    }

    void assign_entries(Value& target) {
        const auto subscripts = input_.subscripts(target);
        input_.expect("=");
        input_.charge(assign(target, subscripts, input_.expression()));
    }

    void assign_whole(const std::string& name, int line) {
        if (input_.peek().is_name("struct")) {
            input_.take();
            skip_empty_arguments();
            forget(name);
            return;
        }
        Value value = input_.expression();
        forget(name);
        declare(name) = {std::move(value), line};
    }

    /// Removes a variable, or a struct with all its fields.
    void forget(const std::string& name) {
        auto& variables = workspace_->variables;
        variables.erase(variables.lower_bound(name), variables.lower_bound(name + static_cast<char>('.' + 1)));
    }

    Variable& declare(const std::string& name) {
        if (workspace_->variables.size() >= max_variables) {
            throw ValueError(fmt::format("a case file may set at most {} variables", max_variables));
        }
        return workspace_->variables[name];
    }

    std::string file_;
    Workspace* workspace_;
    Evaluator input_;
    std::string target_; ///< what the present statement assigns
};

} // namespace

Workspace interpret(std::string_view source, const std::string& file) {
    Workspace workspace;
    Interpreter(source, file, workspace).run();
    return workspace;
}

} // namespace voltcone::matpower
