# Fills TEMPLATE with the help of each command of PROGRAM, so that the man page cannot drift from it.
cmake_minimum_required(VERSION 3.25)

# Sets `result` to the help of a command, escaped for roff.
function(read_help result)
  execute_process(COMMAND ${PROGRAM} ${ARGN} --help OUTPUT_VARIABLE help COMMAND_ERROR_IS_FATAL ANY)
  string(REPLACE "\\" "\\e" help "${help}")
  string(REPLACE "-" "\\-" help "${help}")
  string(REPLACE "'" "\\(aq" help "${help}")
  set(${result} "${help}" PARENT_SCOPE)
endfunction()

# Sets `result` to the section of one command.
function(describe_command result command)
  read_help(help ${command})
  string(REGEX REPLACE "\n  \\\\-h,[^\n]*" "" help "${help}")
  string(REGEX REPLACE "\nOptions:\n\n" "\n" help "${help}")
  string(REPLACE "\nPositionals:" "" help "${help}")
  string(REGEX REPLACE " TEXT( \\.\\.\\.)?( REQUIRED)?  " "  " help "${help}")
  string(REGEX REPLACE "^([^\n]*)\nUsage: ([^\n]*)" ".SS \\2\n\\1." help "${help}")
  string(REGEX REPLACE "\n([A-Z][^\n]*):\n" "\n.PP\n.I \\1\n" help "${help}")
  string(REGEX REPLACE "\n  (lpcircuit [^\n]*)" "\n.IP\n\\1" help "${help}")
  # An option's meaning follows two spaces, or on the next line if the option is long.
  string(REGEX REPLACE "\n   +" "  " help "${help}")
  string(REGEX REPLACE "\n  ([^ \n]+( [^ \n]+)*)  +" "\n.TP\n.B \\1\n\\\\&" help "${help}")
  string(REGEX REPLACE "\n+ *" "\n" help "${help}")
  set(${result} "${help}" PARENT_SCOPE)
endfunction()

read_help(overview)
string(REGEX MATCH "\nSubcommands:(\n  [^\n]*)+" listing "${overview}")
string(REGEX MATCHALL "\n  [a-z]+" names "${listing}")
if(NOT names)
  message(FATAL_ERROR "The help of ${PROGRAM} lists no commands")
endif()

set(COMMANDS "")
foreach(name IN LISTS names)
  string(STRIP "${name}" name)
  describe_command(section ${name})
  string(APPEND COMMANDS "${section}")
endforeach()
string(STRIP "${COMMANDS}" COMMANDS)

file(READ ${TEMPLATE} page)
string(CONFIGURE "${page}" page @ONLY)
file(WRITE ${OUTPUT} "${page}")
