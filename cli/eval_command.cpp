#include <cstdio>

#include "cli/commands.hpp"
#include "cli/open_database.hpp"
#include "cli/terminal/interrupt.hpp"
#include "cli/terminal/output.hpp"
#include "formula/src/binding/binder.hpp"
#include "formula/src/values/json_text.hpp"
#include "formula/src/values/limits.hpp"
#include "formula/src/values/text.hpp"

namespace remold::cli {
namespace {

std::string readFormula() {
    // Twice the formula limit, as the input may be UTF-16, and a little more to detect input that is too long.
    std::string bytes(2 * formula::max_formula_bytes + 4, '\0');
    const auto size = std::fread(bytes.data(), 1, bytes.size(), stdin);
    if (size == bytes.size()) throw Error("standard input is longer than a formula can be");
    bytes.resize(size);
    return formula::decodeFile(bytes, "standard input");
}

std::string kindOf(const formula::Type& type) {
    const auto name = shortName(type);
    return name.substr(0, name.find('('));
}

}  // namespace

int runEval(const Arguments& arguments) {
    const auto text = arguments.formula == "-" ? readFormula() : arguments.formula.value();
    // Before connecting, so that a faulty formula starts no server.
    const auto type = formula::bind(formula::parse(text), {text}, formula::Scope())->type;

    catchInterrupts(CtrlC::Ends);
    const auto database = openDatabase(arguments);
    Value value;
    runCancellably(database, [&] { value = database.eval(text); });

    if (arguments.json) {
        print(formula::jsonObject({{"type", formula::toJson(kindOf(type))}, {"value", formula::toJson(value)}}) + "\n");
    } else {
        print((outputIsTerminal() ? formula::printable(value.text()) : value.text()) + "\n");
    }
    return exit_done;
}

}  // namespace remold::cli
