import { createCsvFile, type Row, type SampleFile } from "./files";
import { Random } from "./random";

const ORDERS = 240;
const PEOPLE = 190;
const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const FIRST_DAY = Date.UTC(2017, 0, 5);
const DAYS_OF_TRADE = 590;

const CITIES = [
  { city: "sao paulo", state: "SP", firstZip: 1000 },
  { city: "guarulhos", state: "SP", firstZip: 7000 },
  { city: "santa barbara d'oeste", state: "SP", firstZip: 13450 },
  { city: "rio de janeiro", state: "RJ", firstZip: 20000 },
  { city: "belo horizonte", state: "MG", firstZip: 30100 },
  { city: "recife", state: "PE", firstZip: 50000 },
  { city: "curitiba", state: "PR", firstZip: 80000 },
];
const UNDELIVERED = ["shipped", "shipped", "canceled", "unavailable", "processing"];
const COMMENTS = [
  "Comentário de exemplo: chegou antes do prazo ",
  "Texto inventado, com vírgula",
  "Primeira linha do exemplo.\nSegunda linha do exemplo.",
  'Exemplo com "aspas".\r\n\r\nE um parágrafo a mais.',
];

interface Order {
  id: string;
  customerId: string;
  person: number;
  status: string;
  purchased: number;
  /** Undefined until it arrives. */
  delivered: number | undefined;
  random: Random;
}

export function generateOlistFiles(): SampleFile[] {
  const orders = Array.from({ length: ORDERS }, (_, index) => generateOrder(index));
  return [
    createCsvFile("olist/orders/olist_orders_dataset.csv", orders.map(toOrderRow)),
    createCsvFile("olist/customers/olist_customers_dataset.csv", orders.map(toCustomerRow)),
    createCsvFile("olist/payments/olist_order_payments_dataset.csv", orders.flatMap(generatePaymentRows)),
    createCsvFile("olist/reviews/olist_order_reviews_dataset.csv", orders.flatMap(generateReviewRows)),
  ];
}

function generateOrder(index: number): Order {
  const random = new Random("order", index);
  const purchased = FIRST_DAY + random.integer(0, DAYS_OF_TRADE * DAY);
  const status = random.chance(0.07) ? random.pick(UNDELIVERED) : "delivered";
  return {
    id: random.hex(32),
    customerId: random.hex(32),
    person: index < PEOPLE ? index : random.integer(0, 35),
    status,
    purchased,
    delivered: status === "delivered" ? purchased + random.integer(4 * DAY, 25 * DAY) : undefined,
    random,
  };
}

const timestamp = (time: number): string => new Date(time).toISOString().slice(0, 19).replace("T", " ");
const midnight = (time: number): string => timestamp(time - (time % DAY));

function toOrderRow({ id, customerId, status, purchased, delivered, random }: Order): Row {
  const hasLeft = status === "delivered" || status === "shipped";
  return {
    order_id: id,
    customer_id: customerId,
    order_status: status,
    order_purchase_timestamp: timestamp(purchased),
    order_approved_at: status === "canceled" ? null : timestamp(purchased + random.integer(HOUR / 6, 20 * HOUR)),
    order_delivered_carrier_date: hasLeft ? timestamp(purchased + random.integer(DAY, 3 * DAY)) : null,
    order_delivered_customer_date: delivered === undefined ? null : timestamp(delivered),
    order_estimated_delivery_date: midnight(purchased + random.integer(14, 30) * DAY),
  };
}

/** Each order has its own customer_id; customer_unique_id is the person, and one in three moves half-way through. */
function toCustomerRow({ customerId, person, purchased }: Order): Row {
  const hasMoved = person % 3 === 0 && purchased > FIRST_DAY + (DAYS_OF_TRADE / 2) * DAY;
  const home = new Random(hasMoved ? "second home" : "first home", person);
  const { city, state, firstZip } = home.pick(CITIES);
  return {
    customer_id: customerId,
    customer_unique_id: new Random("person", person).hex(32),
    customer_zip_code_prefix: String(firstZip + home.integer(0, 9)).padStart(5, "0"),
    customer_city: city,
    customer_state: state,
  };
}

function generatePaymentRows({ id, random }: Order): Row[] {
  const count = random.chance(0.02) ? 0 : random.chance(0.1) ? random.integer(2, 4) : 1;
  return Array.from({ length: count }, (_, position) => {
    const type = position > 0 ? "voucher" : random.pick(["credit_card", "credit_card", "boleto", "debit_card"]);
    return {
      order_id: id,
      payment_sequential: position + 1,
      payment_type: type,
      payment_installments: type === "credit_card" ? random.integer(1, 10) : 1,
      payment_value: random.decimal(5, type === "voucher" ? 90 : 420, 2).toFixed(2),
    };
  });
}

function generateReviewRows({ id, purchased, delivered, random }: Order): Row[] {
  const count = random.chance(0.05) ? 0 : random.chance(0.05) ? 2 : 1;
  const asked = (delivered ?? purchased + 30 * DAY) + DAY;
  const isHappy = delivered !== undefined && delivered - purchased < 20 * DAY;
  return Array.from({ length: count }, (_, position) => ({
    review_id: random.hex(32),
    order_id: id,
    review_score: isHappy ? random.integer(3, 5) : random.integer(1, 3),
    review_comment_title: random.chance(0.12) ? "Título de exemplo" : null,
    review_comment_message: random.chance(0.4) ? random.pick(COMMENTS) : null,
    review_creation_date: midnight(asked + position * DAY),
    review_answer_timestamp: timestamp(asked + position * DAY + random.integer(HOUR, 3 * DAY)),
  }));
}
