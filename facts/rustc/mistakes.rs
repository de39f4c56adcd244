//! One mistake of each kind that Polonius finds. `nll-facts/` has what rustc makes of this file.

pub fn write_under_a_loan() -> u8 {
    let mut total = 1;
    let view = &total;
    total = 2;
    *view
}

pub fn return_the_wrong_lifetime<'a, 'b>(_kept: &'a u8, other: &'b u8) -> &'a u8 {
    other
}

pub struct Token;

pub fn use_after_a_move(token: Token) -> (Token, Token) {
    (token, token)
}

pub struct Guard<'a>(&'a u8);

impl Drop for Guard<'_> {
    fn drop(&mut self) {}
}

pub fn write_before_a_drop(mut total: u8) {
    let _guard = Guard(&total);
    total = 2;
}
