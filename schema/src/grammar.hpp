#pragma once

#include <tao/pegtl.hpp>
#include <tao/pegtl/contrib/analyze_traits.hpp>

#include "formula/src/syntax/grammar.hpp"

// The syntax of a schema file. It accepts any name for a type or an attribute; attributes.cpp says which exist.
namespace remold::schema::grammar {

using namespace tao::pegtl;

/// Hands the input over to the formula parser, which the parse state provides.
struct embedded_formula {
    using rule_t = embedded_formula;
    using subs_t = empty_list;

    template <apply_mode, rewind_mode, template <class...> class Action, template <class...> class Control, class Input,
              class State>
    static bool match(Input& in, State& state) {
        in.bump(state.readFormula(in.current()));
        return true;
    }
};

// clang-format off
struct no_break_space : utf8::one<0xA0, 0x202F> {};
struct gap : star<sor<space, no_break_space, formula::grammar::comment>> {};
struct separators : seq<gap, star<one<',', ';'>, gap>> {};

struct bare_name : seq<formula::grammar::word> {};
struct closing_backtick : one<'`'> {};
struct quoted_name : seq<one<'`'>, star<sor<two<'`'>, not_one<'`', '\n'>>>, must<closing_backtick>> {};
struct name : sor<bare_name, quoted_name> {};

struct word_argument : name {};
struct lone_name : seq<name, gap, one<',', ')'>> {};
struct assigned_name : seq<name, gap, one<'='>, not_at<one<'='>>> {};
struct argument_start : not_at<sor<one<',', ')'>, eof>> {};
struct argument : seq<must<argument_start>, if_then_else<at<lone_name>, word_argument, embedded_formula>> {};
struct closing_parenthesis : one<')'> {};
struct arguments : seq<one<'('>, list<seq<gap, argument, gap>, one<','>>, must<closing_parenthesis>> {};

struct attribute_name : bare_name {};
struct attribute_head : if_must<one<'@'>, attribute_name> {};
struct attribute : seq<attribute_head, gap, opt<arguments>> {};

struct type_name : bare_name {};
struct nullable_mark : one<'?'> {};
struct type : seq<must<type_name>, gap, opt<arguments, gap>, opt<nullable_mark>> {};

struct property_name : name {};
struct colon : one<':'> {};
struct property : seq<property_name, gap, must<colon>, gap, type> {};

struct member_attribute : attribute {};
struct closing_brace : one<'}'> {};
struct opening_brace : one<'{'> {};
struct body : seq<must<opening_brace>, separators, star<sor<property, member_attribute>, separators>, must<closing_brace>> {};

struct table_keyword : formula::grammar::key<'t', 'a', 'b', 'l', 'e'> {};
struct table_name : name {};
struct table_attribute : attribute {};
struct table : seq<table_keyword, gap, must<table_name>, gap, star<table_attribute, gap>, body> {};

struct end_of_file : eof {};
struct file : seq<separators, star<table, separators>, must<end_of_file>> {};

/// What was expected where a rule that must match does not.
template <class Rule> inline constexpr const char* expected = nullptr;
template <> inline constexpr auto expected<closing_backtick> = "a backtick to close the name";
template <> inline constexpr auto expected<argument_start> = "an argument";
template <> inline constexpr auto expected<closing_parenthesis> = "',' or ')'";
template <> inline constexpr auto expected<attribute_name> = "an attribute's name right after '@'";
template <> inline constexpr auto expected<type_name> = "a type, such as int or string";
template <> inline constexpr auto expected<colon> = "':' and a type after the property's name";
template <> inline constexpr auto expected<closing_brace> = "a property, an attribute or '}'";
template <> inline constexpr auto expected<opening_brace> = "'{' after the table's name";
template <> inline constexpr auto expected<table_name> = "the table's name";
template <> inline constexpr auto expected<end_of_file> = "a table, as in 'table products { ... }'";
// clang-format on

}  // namespace remold::schema::grammar

/// A formula is never empty.
template <class Name>
struct tao::pegtl::analyze_traits<Name, remold::schema::grammar::embedded_formula> : analyze_any_traits<> {};
