//! Single operations, in Cranelift's instructions.

use cranelift::codegen::ir::Endianness;
use cranelift::prelude::*;
use rustc_hash::FxHashMap;

use super::code::{Attached, find_row, read_past};
use super::wide::Width;
use crate::graph::{Binary, Buffer, Unary};
use crate::program::{Nest, Operation, Register};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lanes {
    One = 1,
    Two = 2,
}

/// `variable + offset`, and `stride` more in the second lane. The offset is kept apart so that it
/// can become the displacement of an address.
#[derive(Clone, Copy)]
pub struct Whole {
    pub variable: Option<Value>,
    pub offset: i64,
    pub stride: i64,
}

impl Whole {
    pub fn at(variable: Value, offset: i64) -> Self {
        Self { variable: Some(variable), offset, stride: 0 }
    }
}

/// How the result of an operation is held.
#[derive(Clone, Copy)]
pub enum Slot {
    /// Nothing yet: a constant is made where it is used.
    Empty,
    Whole(Whole),
    Real(Value),
    /// The flag or lane mask of a comparison.
    Truth(Value),
}

pub struct Emitter<'a> {
    pub(super) builder: FunctionBuilder<'a>,
    pub(super) attached: &'a mut Attached,
    /// The widest vectors that loops may use.
    pub(super) width: Option<Width>,
    /// The counter of the loop being emitted.
    pub(super) counter: Slot,
    /// Sums of whole numbers that are already made.
    pub(super) sums: FxHashMap<Vec<(Value, i64)>, Value>,
    /// The limits of the outermost loop, in a nest that threads share.
    pub(super) share: [Value; 2],
    addresses: Value,
    inputs: Value,
    bases: [Option<Value>; Buffer::COUNT],
    slots: Vec<Slot>,
    /// Values from outside the innermost loop, copied to both lanes.
    widened: FxHashMap<Register, Value>,
}

/// Addresses are proved to be in bounds, but a pair of doubles need not be aligned.
pub fn memory() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

impl<'a> Emitter<'a> {
    pub fn new(
        mut builder: FunctionBuilder<'a>,
        attached: &'a mut Attached,
        width: Option<Width>,
    ) -> Self {
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let [addresses, inputs, start, end] = [0, 1, 2, 3].map(|k| builder.block_params(entry)[k]);
        let (sums, bases, slots, widened) = Default::default();
        Self {
            builder,
            attached,
            width,
            counter: Slot::Empty,
            sums,
            share: [start, end],
            addresses,
            inputs,
            bases,
            slots,
            widened,
        }
    }

    pub(super) fn begin(&mut self, nest: &Nest) {
        self.slots = vec![Slot::Empty; nest.operations.len()];
        self.bases = std::array::from_fn(|buffer| {
            (nest.reach[buffer] > 0).then(|| {
                self.builder.ins().load(types::I64, memory(), self.addresses, 8 * buffer as i32)
            })
        });
    }

    pub(super) fn operations(&mut self, nest: &Nest, depth: usize, lanes: Lanes) {
        for register in nest.levels[depth].clone() {
            self.slots[register] = self.operation(nest, &nest.operations[register], lanes);
        }
    }

    pub(super) fn single(&mut self, nest: &Nest, register: Register) {
        self.slots[register] = self.operation(nest, &nest.operations[register], Lanes::One);
    }

    /// Unused copies cost nothing: Cranelift drops them.
    pub(super) fn widen_outer_values(&mut self, nest: &Nest) {
        self.widened.clear();
        for register in 0..nest.levels[nest.depth()].start {
            let value = self.real(nest, register, Lanes::One);
            self.widened.insert(register, self.builder.ins().splat(types::F64X2, value));
        }
    }

    fn operation(&mut self, nest: &Nest, operation: &Operation, lanes: Lanes) -> Slot {
        match *operation {
            Operation::Constant(_) => Slot::Empty,
            Operation::Counter(_) => self.counter,
            Operation::Affine(constant, ref terms) => {
                Slot::Whole(self.affine(nest, constant, terms))
            }
            Operation::Wrap(index, period) => {
                Slot::Whole(Whole::at(self.wrap(nest, index, period), 0))
            }
            Operation::Clamp(value, low, high) => {
                Slot::Whole(Whole::at(self.clamp(nest, value, low, high), 0))
            }
            Operation::Row(times, time) => {
                let [offset, rows] =
                    [times.offset, times.rows].map(|number| self.integer(number as i64));
                let arguments = [self.inputs, offset, rows, self.real(nest, time, lanes)];
                Slot::Whole(Whole::at(self.call(find_row as *const (), &arguments, types::I64), 0))
            }
            Operation::Past(part, state, time) => {
                let state = self.whole_value(self.whole(nest, state));
                let arguments =
                    [self.inputs, self.integer(part as i64), state, self.real(nest, time, lanes)];
                Slot::Real(self.call(read_past as *const (), &arguments, types::F64))
            }
            Operation::Load(buffer, address) => {
                Slot::Real(self.load(buffer, self.whole(nest, address), lanes))
            }
            Operation::Store { buffer, address, value } => {
                let value = self.real(nest, value, lanes);
                self.store(buffer, self.whole(nest, address), value, lanes);
                Slot::Empty
            }
            Operation::Unary(operation, a) => self.unary(nest, operation, a, lanes),
            Operation::Binary(operation, a, b) => self.binary(nest, operation, [a, b], lanes),
            Operation::MultiplyAdd(a, b, c) => {
                let [a, b, c] = [a, b, c].map(|operand| self.real(nest, operand, lanes));
                Slot::Real(self.builder.ins().fma(a, b, c))
            }
            Operation::Select(condition, a, b) => {
                let truth = self.truth(nest, condition, lanes);
                let [a, b] = [a, b].map(|operand| self.real(nest, operand, lanes));
                Slot::Real(self.choose(truth, a, b, lanes))
            }
        }
    }

    fn unary(&mut self, nest: &Nest, operation: Unary, a: Register, lanes: Lanes) -> Slot {
        let x = self.real(nest, a, lanes);
        Slot::Real(match operation {
            Unary::Not => {
                let zero = self.number(0.0, lanes);
                return Slot::Truth(self.builder.ins().fcmp(FloatCC::Equal, x, zero));
            }
            Unary::Negate => self.builder.ins().fneg(x),
            Unary::Abs => self.builder.ins().fabs(x),
            Unary::Floor => self.builder.ins().floor(x),
            Unary::Sqrt => self.builder.ins().sqrt(x),
            _ => self.call_in_lanes(operation.function() as *const (), &[x], lanes),
        })
    }

    fn binary(
        &mut self,
        nest: &Nest,
        operation: Binary,
        operands: [Register; 2],
        lanes: Lanes,
    ) -> Slot {
        if let Binary::And | Binary::Or = operation {
            let [a, b] = operands.map(|operand| self.truth(nest, operand, lanes));
            let instructions = self.builder.ins();
            return Slot::Truth(if operation == Binary::And {
                instructions.band(a, b)
            } else {
                instructions.bor(a, b)
            });
        }
        let [a, b] = operands.map(|operand| self.real(nest, operand, lanes));
        match operation {
            Binary::Less => Slot::Truth(self.builder.ins().fcmp(FloatCC::LessThan, a, b)),
            Binary::LessOrEqual => {
                Slot::Truth(self.builder.ins().fcmp(FloatCC::LessThanOrEqual, a, b))
            }
            Binary::Equal => Slot::Truth(self.builder.ins().fcmp(FloatCC::Equal, a, b)),
            Binary::Power | Binary::Atan2 => {
                Slot::Real(self.call_in_lanes(operation.function() as *const (), &[a, b], lanes))
            }
            _ => Slot::Real(self.arithmetic(operation, a, b)),
        }
    }

    pub(super) fn arithmetic(&mut self, operation: Binary, a: Value, b: Value) -> Value {
        let instructions = self.builder.ins();
        match operation {
            Binary::Add => instructions.fadd(a, b),
            Binary::Subtract => instructions.fsub(a, b),
            Binary::Multiply => instructions.fmul(a, b),
            Binary::Divide => instructions.fdiv(a, b),
            Binary::Min => instructions.fmin(a, b),
            Binary::Max => instructions.fmax(a, b),
            _ => unreachable!("{operation:?} is no single instruction"),
        }
    }

    fn choose(&mut self, truth: Value, a: Value, b: Value, lanes: Lanes) -> Value {
        if lanes == Lanes::One {
            return self.builder.ins().select(truth, a, b);
        }
        let mask = self.builder.ins().bitcast(
            types::F64X2,
            MemFlagsData::new().with_endianness(Endianness::Little),
            truth,
        );
        self.builder.ins().bitselect(mask, a, b)
    }

    pub(super) fn real(&mut self, nest: &Nest, register: Register, lanes: Lanes) -> Value {
        if lanes == Lanes::Two && register < nest.levels[nest.depth()].start {
            return self.widened[&register];
        }
        match (self.slots[register], &nest.operations[register]) {
            (Slot::Real(value), _) => value,
            (Slot::Truth(truth), _) => {
                let [yes, no] = [1.0, 0.0].map(|number| self.number(number, lanes));
                self.choose(truth, yes, no, lanes)
            }
            (Slot::Whole(whole), _) => self.in_lanes(lanes, |emitter, lane| {
                let integer = emitter
                    .whole_value(Whole { offset: whole.offset + lane * whole.stride, ..whole });
                emitter.builder.ins().fcvt_from_sint(types::F64, integer)
            }),
            (Slot::Empty, &Operation::Constant(bits)) => self.number(f64::from_bits(bits), lanes),
            (Slot::Empty, _) => unreachable!("operands come first"),
        }
    }

    fn truth(&mut self, nest: &Nest, register: Register, lanes: Lanes) -> Value {
        match self.slots[register] {
            Slot::Truth(truth)
                if lanes == Lanes::One || register >= nest.levels[nest.depth()].start =>
            {
                truth
            }
            _ => {
                let (value, zero) = (self.real(nest, register, lanes), self.number(0.0, lanes));
                self.builder.ins().fcmp(FloatCC::NotEqual, value, zero)
            }
        }
    }

    fn number(&mut self, value: f64, lanes: Lanes) -> Value {
        let scalar = self.builder.ins().f64const(value);
        if lanes == Lanes::One { scalar } else { self.builder.ins().splat(types::F64X2, scalar) }
    }

    fn in_lanes(&mut self, lanes: Lanes, mut make: impl FnMut(&mut Self, i64) -> Value) -> Value {
        let first = make(self, 0);
        if lanes == Lanes::One {
            return first;
        }
        let second = make(self, 1);
        let vector = self.builder.ins().splat(types::F64X2, first);
        self.builder.ins().insertlane(vector, second, 1)
    }

    fn lane(&mut self, value: Value, lane: i64, lanes: Lanes) -> Value {
        if lanes == Lanes::One { value } else { self.builder.ins().extractlane(value, lane as u8) }
    }

    fn call_in_lanes(&mut self, function: *const (), arguments: &[Value], lanes: Lanes) -> Value {
        self.in_lanes(lanes, |emitter, lane| {
            let scalars: Vec<Value> =
                arguments.iter().map(|&value| emitter.lane(value, lane, lanes)).collect();
            emitter.call(function, &scalars, types::F64)
        })
    }

    fn call(&mut self, function: *const (), arguments: &[Value], result: Type) -> Value {
        let mut signature = Signature::new(self.builder.func.signature.call_conv);
        signature.params = arguments
            .iter()
            .map(|&value| AbiParam::new(self.builder.func.dfg.value_type(value)))
            .collect();
        signature.returns = vec![AbiParam::new(result)];
        let (signature, callee) =
            (self.builder.import_signature(signature), self.integer(function as i64));
        let call = self.builder.ins().call_indirect(signature, callee, arguments);
        self.builder.inst_results(call)[0]
    }
}

/// Whole numbers and addresses.
impl Emitter<'_> {
    pub(super) fn integer(&mut self, value: i64) -> Value {
        self.builder.ins().iconst(types::I64, value)
    }

    pub(super) fn whole(&self, nest: &Nest, register: Register) -> Whole {
        match (self.slots[register], &nest.operations[register]) {
            (Slot::Whole(whole), _) => whole,
            (_, &Operation::Constant(bits)) => {
                Whole { variable: None, offset: f64::from_bits(bits) as i64, stride: 0 }
            }
            _ => unreachable!("an address is a whole number"),
        }
    }

    fn whole_value(&mut self, whole: Whole) -> Value {
        match whole.variable {
            Some(variable) if whole.offset == 0 => variable,
            Some(variable) => self.builder.ins().iadd_imm_s(variable, whole.offset),
            None => self.integer(whole.offset),
        }
    }

    fn affine(&mut self, nest: &Nest, constant: i64, terms: &[(Register, i64)]) -> Whole {
        let (mut offset, mut stride, mut variables) = (constant, 0, Vec::new());
        for &(term, factor) in terms {
            let whole = self.whole(nest, term);
            offset += factor * whole.offset;
            stride += factor * whole.stride;
            variables.extend(whole.variable.map(|variable| (variable, factor)));
        }
        let variable = self.sums.get(&variables).copied().or_else(|| {
            let scaled = variables.iter().map(|&(variable, factor)| match factor {
                1 => variable,
                _ => self.builder.ins().imul_imm_s(variable, factor),
            });
            let sum = scaled
                .collect::<Vec<_>>()
                .into_iter()
                .reduce(|a, b| self.builder.ins().iadd(a, b))?;
            self.sums.insert(variables, sum);
            Some(sum)
        });
        Whole { variable, offset, stride }
    }

    fn wrap(&mut self, nest: &Nest, index: Register, period: i64) -> Value {
        let mut value = self.whole_value(self.whole(nest, index));
        for (test, limit, shift) in
            [(IntCC::SignedLessThan, 0, period), (IntCC::SignedGreaterThanOrEqual, period, -period)]
        {
            let is_outside = self.builder.ins().icmp_imm_s(test, value, limit);
            let moved = self.builder.ins().iadd_imm_s(value, shift);
            value = self.builder.ins().select(is_outside, moved, value);
        }
        value
    }

    fn clamp(&mut self, nest: &Nest, register: Register, low: i64, high: i64) -> Value {
        let value = if let Slot::Whole(whole) = self.slots[register] {
            self.whole_value(whole)
        } else {
            let real = self.real(nest, register, Lanes::One);
            let nearest = self.builder.ins().nearest(real);
            self.builder.ins().fcvt_to_sint_sat(types::I64, nearest)
        };
        let [low, high] = [low, high].map(|limit| self.integer(limit));
        let raised = self.builder.ins().smax(value, low);
        self.builder.ins().smin(raised, high)
    }

    pub(super) fn pointer(&mut self, buffer: Buffer, address: Whole) -> (Value, i32) {
        let mut pointer = self.bases[buffer as usize].expect("a nest records what it reaches");
        if let Some(variable) = address.variable {
            let bytes = self.builder.ins().ishl_imm_u(variable, 3);
            pointer = self.builder.ins().iadd(pointer, bytes);
        }
        match i32::try_from(8 * address.offset) {
            Ok(displacement) => (pointer, displacement),
            Err(_) => (self.builder.ins().iadd_imm_s(pointer, 8 * address.offset), 0),
        }
    }

    fn lane_pointer(&mut self, buffer: Buffer, address: Whole, lane: i64) -> (Value, i32) {
        self.pointer(buffer, Whole { offset: address.offset + lane * address.stride, ..address })
    }

    fn load(&mut self, buffer: Buffer, address: Whole, lanes: Lanes) -> Value {
        if address.stride == 1 {
            let (pointer, offset) = self.pointer(buffer, address);
            return self.builder.ins().load(types::F64X2, memory(), pointer, offset);
        }
        self.in_lanes(lanes, |emitter, lane| {
            let (pointer, offset) = emitter.lane_pointer(buffer, address, lane);
            emitter.builder.ins().load(types::F64, memory(), pointer, offset)
        })
    }

    fn store(&mut self, buffer: Buffer, address: Whole, value: Value, lanes: Lanes) {
        let is_contiguous = address.stride == 1;
        for lane in 0..if is_contiguous { 1 } else { lanes as i64 } {
            let part = if is_contiguous { value } else { self.lane(value, lane, lanes) };
            let (pointer, offset) = self.lane_pointer(buffer, address, lane);
            self.builder.ins().store(memory(), part, pointer, offset);
        }
    }
}
