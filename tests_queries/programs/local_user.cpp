// A user of a local server in a process of its own: prints the value of a formula, and then waits if asked to.

#include <unistd.h>

#include <iostream>

#include <remold/query/database.hpp>

int main(int argc, char** argv) try {
    if (argc < 3) throw remold::Error("usage: local_user FOLDER FORMULA [wait]");
    const auto db = remold::Database::local(argv[1]);
    std::cout << db.eval(argv[2]) << std::endl;
    if (argc > 3) pause();
} catch (const remold::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
