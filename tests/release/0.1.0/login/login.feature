Feature: Conformance to login
  A Wp-method suite of login: 42 tests, 171 inputs, cost 213 (lower bound 42, gap 80.28%).
  It covers 24 of 24 transitions.
  It is complete: it detects every faulty implementation with at most 6 states.

  Scenario: Test 1
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "right_password"
    Then there is no output
    When I send "edit"
    Then the output is "form"

  Scenario: Test 2
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "wrong_password"
    Then there is no output
    When I send "wrong_password"
    Then there is no output

  Scenario: Test 3
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "wrong_password"
    Then there is no output
    When I send "edit"
    Then the output is "form"

  Scenario: Test 4
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "sign_out"
    Then the output is "goodbye"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"

  Scenario: Test 5
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "edit"
    Then the output is "form"
    When I send "right_password"
    Then there is no output
    When I send "sign_out"
    Then the output is "goodbye"

  Scenario: Test 6
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "edit"
    Then the output is "form"
    When I send "right_password"
    Then there is no output
    When I send "edit"
    Then there is no output

  Scenario: Test 7
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "edit"
    Then the output is "form"
    When I send "wrong_password"
    Then there is no output
    When I send "wrong_password"
    Then there is no output

  Scenario: Test 8
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "edit"
    Then the output is "form"
    When I send "wrong_password"
    Then there is no output
    When I send "sign_out"
    Then the output is "goodbye"

  Scenario: Test 9
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "edit"
    Then the output is "form"
    When I send "wrong_password"
    Then there is no output
    When I send "edit"
    Then there is no output

  Scenario: Test 10
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "edit"
    Then the output is "form"
    When I send "sign_out"
    Then the output is "goodbye"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"

  Scenario: Test 11
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "edit"
    Then the output is "form"
    When I send "edit"
    Then there is no output
    When I send "sign_out"
    Then the output is "goodbye"

  Scenario: Test 12
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "edit"
    Then the output is "form"
    When I send "edit"
    Then there is no output
    When I send "edit"
    Then there is no output

  Scenario: Test 13
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "edit"
    Then the output is "form"
    When I send "save"
    Then the output is "saved"
    When I send "edit"
    Then the output is "form"

  Scenario: Test 14
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "edit"
    Then the output is "form"
    When I send "reset_link"
    Then there is no output
    When I send "sign_out"
    Then the output is "goodbye"

  Scenario: Test 15
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "edit"
    Then the output is "form"
    When I send "reset_link"
    Then there is no output
    When I send "edit"
    Then there is no output

  Scenario: Test 16
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "save"
    Then there is no output
    When I send "edit"
    Then the output is "form"

  Scenario: Test 17
    Given the system is reset to "SignedOut {failures=0}"
    When I send "right_password"
    Then the output is "welcome"
    When I send "reset_link"
    Then there is no output
    When I send "edit"
    Then the output is "form"

  Scenario: Test 18
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "right_password"
    Then the output is "welcome"
    When I send "edit"
    Then the output is "form"

  Scenario: Test 19
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "right_password"
    Then the output is "welcome"
    When I send "edit"
    Then the output is "form"

  Scenario: Test 20
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"
    When I send "right_password"
    Then there is no output
    When I send "wrong_password"
    Then there is no output

  Scenario: Test 21
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"
    When I send "right_password"
    Then there is no output
    When I send "sign_out"
    Then there is no output

  Scenario: Test 22
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"
    When I send "wrong_password"
    Then there is no output
    When I send "wrong_password"
    Then there is no output

  Scenario: Test 23
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"
    When I send "wrong_password"
    Then there is no output
    When I send "sign_out"
    Then there is no output

  Scenario: Test 24
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"
    When I send "sign_out"
    Then there is no output
    When I send "wrong_password"
    Then there is no output

  Scenario: Test 25
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"
    When I send "sign_out"
    Then there is no output
    When I send "sign_out"
    Then there is no output

  Scenario: Test 26
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"
    When I send "edit"
    Then there is no output
    When I send "wrong_password"
    Then there is no output

  Scenario: Test 27
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"
    When I send "edit"
    Then there is no output
    When I send "sign_out"
    Then there is no output

  Scenario: Test 28
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"
    When I send "save"
    Then there is no output
    When I send "wrong_password"
    Then there is no output

  Scenario: Test 29
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"
    When I send "save"
    Then there is no output
    When I send "sign_out"
    Then there is no output

  Scenario: Test 30
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"
    When I send "reset_link"
    Then the output is "unlocked"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"

  Scenario: Test 31
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "sign_out"
    Then there is no output
    When I send "wrong_password"
    Then the output is "locked"

  Scenario: Test 32
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "edit"
    Then there is no output
    When I send "wrong_password"
    Then the output is "locked"

  Scenario: Test 33
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "save"
    Then there is no output
    When I send "wrong_password"
    Then the output is "locked"

  Scenario: Test 34
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "reset_link"
    Then there is no output
    When I send "wrong_password"
    Then the output is "locked"

  Scenario: Test 35
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "sign_out"
    Then there is no output
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"

  Scenario: Test 36
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "edit"
    Then there is no output
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"

  Scenario: Test 37
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "save"
    Then there is no output
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"

  Scenario: Test 38
    Given the system is reset to "SignedOut {failures=0}"
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "reset_link"
    Then there is no output
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "locked"

  Scenario: Test 39
    Given the system is reset to "SignedOut {failures=0}"
    When I send "sign_out"
    Then there is no output
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"

  Scenario: Test 40
    Given the system is reset to "SignedOut {failures=0}"
    When I send "edit"
    Then there is no output
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"

  Scenario: Test 41
    Given the system is reset to "SignedOut {failures=0}"
    When I send "save"
    Then there is no output
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"

  Scenario: Test 42
    Given the system is reset to "SignedOut {failures=0}"
    When I send "reset_link"
    Then there is no output
    When I send "wrong_password"
    Then the output is "try_again"
    When I send "wrong_password"
    Then the output is "try_again"

# testgen stamp: model cd771a48bb595405, content a946e7caa2dfdb23
